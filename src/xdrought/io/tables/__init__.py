"""Station tables, as people keep them."""
