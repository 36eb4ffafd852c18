"""Tells people of earthquakes and of stations in trouble, through Apprise. docs/hub.md is the manual."""
