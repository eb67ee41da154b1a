"""Answers for other tools and for the eye: GeoJSON, CSV, scenes over their pictures, and plots."""
