"""The FDSN web services: event, station and dataselect. docs/fdsn.md is the reference."""
