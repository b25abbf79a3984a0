"""What P-wave models learn from."""
