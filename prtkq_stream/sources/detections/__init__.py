"""Object detectors' output to probabilistic XML, one document per image."""
