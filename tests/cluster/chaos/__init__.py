"""Failures of brokers and daemons under traffic, with every outcome held against a model."""
