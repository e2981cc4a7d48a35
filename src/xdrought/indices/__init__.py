"""The standardized indices on one engine, Palmer's indices, and drought classes."""
