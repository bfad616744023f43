"""The application's database and settings, as route parameters."""

from typing import Annotated, NoReturn, cast

from fastapi import Depends, Request

from exuberance_server.database import Database
from exuberance_server.settings import Settings
from exuberance_server.web.access import ForbiddenError, may_write


class _ReadOnly(Database):
    """The same connections, without the means to write."""

    def __init__(self, database: Database) -> None:
        vars(self).update(vars(database))

    def write(self) -> NoReturn:
        raise ForbiddenError("Read-only access can change nothing and start no job.")

    write_at_once = write


async def _database(request: Request) -> Database:
    database = cast(Database, request.app.state.database)
    return database if may_write(request) else _ReadOnly(database)


async def _settings(request: Request) -> Settings:
    return cast(Settings, request.app.state.settings)


Db = Annotated[Database, Depends(_database)]
"""Only an admin's can write, so no route can start a job for anyone else, not even a GET."""
Config = Annotated[Settings, Depends(_settings)]
