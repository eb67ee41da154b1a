"""What `prtkq demo` streams in."""
