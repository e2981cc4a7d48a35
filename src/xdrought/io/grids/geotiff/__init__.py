"""Reading stacks of GeoTIFFs."""
