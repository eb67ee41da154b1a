"""Answers for other tools: GeoJSON and pictures."""
