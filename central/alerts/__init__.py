"""Tells people of earthquakes and of stations in trouble, through Apprise. docs/alerts.md is the manual."""
