"""What delineators learn from."""
