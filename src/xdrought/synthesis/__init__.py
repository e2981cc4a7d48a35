"""Synthetic records: PARMA, and the regional rainfall generator built on it."""
