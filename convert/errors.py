"""The error that this package raises for input that a user can mend."""


class ConvertError(Exception):
    """Weights or data cannot be trained on, converted or evaluated. The message names the cause and the fix."""
