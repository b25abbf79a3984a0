"""Recipes for beat types."""
