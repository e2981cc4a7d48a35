"""Where a region stands: districts, areas by class, outlooks and the monthly bulletin."""
