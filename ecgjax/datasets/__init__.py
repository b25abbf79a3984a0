"""Data sets: where they come from, one corpus a module, and the cache that training reads."""
