"""Detections and answers against ground truth: `prtkq calibrate` and `prtkq evaluate`."""
