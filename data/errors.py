"""The one error that bad input raises."""


class InputError(ValueError):
    """A user's file cannot be used. The message names the file, the row or key, and the cure."""
