"""Segments in RocksDB."""
