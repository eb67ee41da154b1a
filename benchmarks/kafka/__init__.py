"""Driving a daemon from outside, by its public topics and metrics."""
