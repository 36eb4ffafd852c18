"""Devices and files to timed chunks of counts."""
