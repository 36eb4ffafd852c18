"""The parts of the station service."""
