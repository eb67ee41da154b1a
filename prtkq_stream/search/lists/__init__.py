"""From a keyword to its list in a segment."""
