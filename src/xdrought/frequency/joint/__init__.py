"""Return periods of duration and severity together, from copulas."""
