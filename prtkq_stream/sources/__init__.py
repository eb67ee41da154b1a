"""Files and messages on their way to becoming probabilistic XML."""
