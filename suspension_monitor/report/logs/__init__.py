"""What `fit` and `replay` print and write."""
