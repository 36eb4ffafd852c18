"""Training: examples, targets and the loop."""
