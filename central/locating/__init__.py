"""Picks to hypocentres. Nothing here does I/O but for a temporary travel-time table, or reads a clock."""
