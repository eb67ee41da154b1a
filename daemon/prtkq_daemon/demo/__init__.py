"""The synthetic survey that `prtkq demo` shows."""
