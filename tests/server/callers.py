"""Apps, and clients of one that needs a login."""

from fastapi.testclient import TestClient

from exuberance_server.app import create_app
from exuberance_server.auth import tokens
from exuberance_server.auth.exposure import needs_login
from exuberance_server.settings import Settings

PASSWORD = "a long pass phrase, café"

_routes = {}


def quick_app(settings, database):
    """A new app on an earlier one's routes, which take longer to prepare than most tests take."""
    app = create_app(settings, database)
    app.routes[:] = _routes.setdefault(needs_login(settings), list(app.routes))
    return app


def exposed(database, **settings):
    """An app that takes itself to be on every address. It binds none."""
    return quick_app(Settings(**{"host": "0.0.0.0", "password": PASSWORD} | settings), database)


def client(app, token=None, url="http://localhost", address="192.0.2.1", **headers):
    headers |= {"authorization": f"Bearer {token}"} if token else {}
    return TestClient(app, url, headers=headers, follow_redirects=False, client=(address, 1))


def new_token(database, name, admin):
    with database.write() as session:
        return tokens.create(session, name, admin=admin)


def log_in(browser, password=PASSWORD):
    return browser.post("/api/v1/login", json={"password": password})


def role(caller):
    return caller.get("/api/v1/login").json()["role"]
