"""Picks, station status and events in one SQLite file."""
