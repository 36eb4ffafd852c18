"""The files that users give to the locator: stations, velocities and picks."""
