"""Recipes for electrograms."""
