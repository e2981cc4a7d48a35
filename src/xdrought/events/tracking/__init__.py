"""Droughts that move: patches of dry cells, followed from one step to the next."""
