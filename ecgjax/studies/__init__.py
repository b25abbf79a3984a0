"""Experiments over several runs: what the notebooks call."""
