"""The web page and the read-only API that feeds it."""
