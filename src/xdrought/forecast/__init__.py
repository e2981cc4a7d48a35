"""Outlooks: Markov chains and random forests."""
