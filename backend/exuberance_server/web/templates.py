"""The pages' templates, which escape whatever they are given."""

from fastapi.templating import Jinja2Templates

from exuberance_server.assets import asset_folder

templates = Jinja2Templates(asset_folder("frontend") / "templates")
