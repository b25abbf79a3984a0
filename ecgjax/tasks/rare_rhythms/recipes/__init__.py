"""Classifiers that measure what augmentation does."""
