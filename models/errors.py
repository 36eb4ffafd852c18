"""The error that this package raises for input that a user can mend."""


class ModelError(Exception):
    """A model, its card or the runtime cannot be used. The message names the cause and the fix."""
