"""Queries to answers."""
