"""Who a request comes from, as routes see it. `auth` decides it."""

from enum import IntEnum

from starlette.requests import HTTPConnection

from exuberance_server.errors import RefusalError


class Role(IntEnum):
    """Each role may do what the lower ones may."""

    STRANGER = 0
    VISITOR = 1
    """Anyone, in public read-only mode."""
    READER = 2
    """The holder of a read-only token."""
    ADMIN = 3


class ForbiddenError(RefusalError):
    status = 403


def role_of(request: HTTPConnection) -> Role:
    return Role(getattr(request.state, "role", Role.STRANGER))


def may_write(request: HTTPConnection) -> bool:
    """Whether the caller may change anything, which includes starting a job."""
    return role_of(request) is Role.ADMIN
