"""Atrial activity in coronary-sinus electrograms."""
