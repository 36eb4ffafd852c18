"""Picks to located events."""
