"""The published curves: regional dry spells, sorted into classes of area."""
