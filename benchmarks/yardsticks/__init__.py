"""What we are measured against, each set up to be as fast as it can be."""
