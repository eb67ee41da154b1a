"""The daemon's life: its start, its two sessions with the broker, and its stop."""
