"""Quality recipes."""
