import socket
import threading

import pytest
from fastapi.testclient import TestClient

from exuberance_server.alerts.delivering import Courier, Pace
from exuberance_server.settings import Settings
from tests.receivers import http_receiver
from tests.server.alerts.desk import Desk
from tests.server.callers import quick_app

LOCAL = Settings(host="127.0.0.1", allow_private_targets=True)


@pytest.fixture(autouse=True)
def lookups(monkeypatch):
    """Names under .test lead to loopback, and no other name can be looked up."""
    real, names = socket.getaddrinfo, []

    def resolve(host, *arguments, **options):
        if host != "127.0.0.1" and not host.endswith(".test"):
            pytest.fail(f"a look-up of {host}")
        names.append(host)
        return real("127.0.0.1", *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", resolve)
    return names


@pytest.fixture
def app(database):
    return quick_app(LOCAL, database)


@pytest.fixture
def api(app):
    return TestClient(app, base_url="http://localhost/api/v1")


@pytest.fixture
def desk(api, database, clock):
    return Desk(api, database, clock)


@pytest.fixture
def hook():
    with http_receiver() as receiver:
        yield receiver


@pytest.fixture
def deliver(database):
    def send_what_is_due(settings=LOCAL):
        courier = Courier(database, settings, threading.Event(), Pace())
        courier()
        courier.wait(60)

    return send_what_is_due
