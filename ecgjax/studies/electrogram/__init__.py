"""The figures and tables of the electrogram report."""
