"""Patterns in space: EOFs, variograms, kriging, and regression on neighbours."""
