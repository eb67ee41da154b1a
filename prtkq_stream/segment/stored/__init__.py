"""The kinds of block in a segment. Each has a writer, and a reader that works in place."""
