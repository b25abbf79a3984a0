"""Rhythm recipes."""
