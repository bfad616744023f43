"""The application's database and settings, as route parameters."""

from typing import Annotated, cast

from fastapi import Depends, Request

from exuberance_server.database import Database
from exuberance_server.settings import Settings


async def _database(request: Request) -> Database:
    return cast(Database, request.app.state.database)


async def _settings(request: Request) -> Settings:
    return cast(Settings, request.app.state.settings)


Db = Annotated[Database, Depends(_database)]
Config = Annotated[Settings, Depends(_settings)]
