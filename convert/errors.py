"""The error that this package raises for input that a user can mend."""


class ConvertError(Exception):
    """Weights or data cannot be used. The message names the cause and the fix."""
