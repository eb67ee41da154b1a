"""The segment format: immutable packed arrays, written and read with no I/O."""
