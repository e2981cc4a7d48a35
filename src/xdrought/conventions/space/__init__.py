"""What the places mean: coordinates, areas, regions and sites."""
