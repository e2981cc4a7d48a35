"""What a time axis means: its stamps, their bounds, and the steps between them."""
