"""The `prtkq` command."""
