"""The error that this package raises for input that a user can mend."""


class SourceError(Exception):
    """A device, server or file cannot be used. The message names the cause and the fix."""
