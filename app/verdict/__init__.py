"""Whether a run's result can be trusted, judged with no ground truth."""
