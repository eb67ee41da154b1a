"""A seeded fuzzer of our own parsers and decoders: `python -m tests.fuzz --help`."""
