"""The daemon's life: start, one session per spell of contact with the broker, and stop."""
