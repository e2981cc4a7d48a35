"""Droughts under a changed climate: a model's change, applied to the observed generator."""
