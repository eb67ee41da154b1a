"""One reader for each syntax, which the formats of that syntax declare their layouts to."""
