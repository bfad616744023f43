"""The pages' templates, which escape whatever they are given."""

from typing import Any

from fastapi import Request
from fastapi.templating import Jinja2Templates

from exuberance_server.assets import asset_folder
from exuberance_server.web.access import role_of


def _caller(request: Request) -> dict[str, Any]:
    return {"role": role_of(request).name.lower(), "logged_in": request.state.logged_in}


templates = Jinja2Templates(asset_folder("frontend") / "templates", context_processors=[_caller])
