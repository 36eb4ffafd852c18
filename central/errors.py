"""The error that this package raises for input that a user can mend."""


class CentralError(Exception):
    """The locator cannot use a file, a setting or its catalogue. The message names the cause and the fix."""
