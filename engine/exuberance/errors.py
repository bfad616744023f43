"""The library's error."""


class InputError(ValueError):
    """Input that cannot be read or tested. The message names the cause, the place and a remedy."""
