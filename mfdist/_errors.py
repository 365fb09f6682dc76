"""The errors that users see."""


class InputError(ValueError):
    """Bad input. The message names the argument, or the file and line."""

    __module__ = "mfdist"
