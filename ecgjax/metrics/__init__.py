"""Scores, and their uncertainty."""
