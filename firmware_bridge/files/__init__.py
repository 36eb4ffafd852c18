"""Recorded files as chunks."""
