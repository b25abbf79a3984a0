"""Figures. Each function returns a matplotlib `Figure` that pyplot does not know of."""
