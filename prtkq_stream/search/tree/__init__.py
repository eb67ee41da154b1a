"""Searches the tree for the smallest elements that hold every keyword."""
