"""Checks of a station, each with the fix for its failure."""
