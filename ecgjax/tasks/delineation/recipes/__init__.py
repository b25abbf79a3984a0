"""Delineation recipes, one network a module."""
