"""What the classifiers of the two studies learn from."""
