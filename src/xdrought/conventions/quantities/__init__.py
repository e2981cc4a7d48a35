"""What the values mean: their names, units and classes."""
