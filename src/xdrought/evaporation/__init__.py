"""Potential evapotranspiration: a module for each method."""
