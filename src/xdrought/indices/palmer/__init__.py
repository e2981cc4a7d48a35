"""Palmer's indices: a water balance, its departures, and the spells that they add up to."""
