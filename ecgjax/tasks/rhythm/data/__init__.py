"""What classifiers learn from."""
