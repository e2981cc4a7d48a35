"""Fitting families of distributions to samples."""
