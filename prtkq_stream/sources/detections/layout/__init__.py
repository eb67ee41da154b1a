"""From columns to documents, knowing no format: spots, then regions, then XML."""
