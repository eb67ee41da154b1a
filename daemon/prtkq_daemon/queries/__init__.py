"""A query's way through: from the queries topic, to the index, to its reply."""
