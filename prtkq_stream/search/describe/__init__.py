"""From a place in the index to what a user sees, and back."""
