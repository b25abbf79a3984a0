"""What electrogram models learn from."""
