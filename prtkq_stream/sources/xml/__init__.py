"""Bytes to a parsed XML tree that never grows large."""
