"""Tests of a record, gap filling, and comparisons of indices and of calibrations."""
