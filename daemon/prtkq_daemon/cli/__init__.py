"""The `prtkq` commands that use Kafka."""
