"""The messages and their encodings. Nothing here does I/O."""
