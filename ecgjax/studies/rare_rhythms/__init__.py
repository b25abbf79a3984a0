"""The figures and tables of the augmentation report."""
