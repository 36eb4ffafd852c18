"""The error that this package raises for input that a user can mend."""


class StationError(Exception):
    """The station cannot work as configured. The message names the cause and the fix."""
