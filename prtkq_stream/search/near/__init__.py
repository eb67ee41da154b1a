"""Near queries: the chance that an object exists with, or without, others around it."""
