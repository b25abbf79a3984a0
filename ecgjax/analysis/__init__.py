"""The tasks combined, for one record."""
