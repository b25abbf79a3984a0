"""What the GANs learn from."""
