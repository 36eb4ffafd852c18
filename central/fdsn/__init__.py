"""The FDSN web services: event, station and dataselect. docs/api.md is the reference."""
