"""Exact probabilistic threshold keyword search over uncertain XML."""
