"""Rhythm classification (Blaude 2023)."""
