"""Recipes for P waves."""
