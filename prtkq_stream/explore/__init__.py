"""`prtkq explore`: a read-only HTTP API over one index, and the page that uses it."""
