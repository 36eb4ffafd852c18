"""Connections to the broker: delivering picks, and listening to them."""
