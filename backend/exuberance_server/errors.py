"""Refusals that a user can act on. The API answers with their status, and commands print them."""

from exuberance import InputError


class RefusalError(Exception):
    status = 400


class NotFoundError(RefusalError):
    status = 404


class ConflictError(RefusalError):
    status = 409


class BusyError(RefusalError):
    status = 429


class StartupError(RefusalError):
    """The database or the address cannot be used."""


EXPLAINED = (RefusalError, InputError)
"""Errors whose message is written for the user."""
