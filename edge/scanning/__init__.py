"""Picking recorded files: `scan` and `calibrate`."""
