"""Probabilistic XML to segments."""
