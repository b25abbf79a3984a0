"""The figures and tables of the P-wave report."""
