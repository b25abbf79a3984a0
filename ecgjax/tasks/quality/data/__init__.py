"""What quality models learn from."""
