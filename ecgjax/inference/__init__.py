"""Saved models, and prediction for recordings of any length."""
