"""What happened: observations matched to tasks, and outcomes derived from them."""
