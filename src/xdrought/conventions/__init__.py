"""What an input means: its months, units, coordinates and areas."""
