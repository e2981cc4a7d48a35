"""Distributions, tests of significance and scores, on plain arrays."""
