"""Outlines and distances, on a plane or on the globe. No I/O."""
