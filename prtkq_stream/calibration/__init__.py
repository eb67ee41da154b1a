"""From a detector's scores to probabilities: the model, its fitting and its file."""
