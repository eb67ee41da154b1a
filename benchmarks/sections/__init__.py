"""One module for each part of a run. Each has `run(bench) -> Findings`."""
