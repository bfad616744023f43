"""Passwords, tokens, proxies and the refusal to start."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from fastapi import HTTPException
from pydantic import ValidationError
from sqlalchemy import select
from starlette.requests import HTTPConnection
from typer.testing import CliRunner

from exuberance_server import cli
from exuberance_server.auth import throttle, tokens
from exuberance_server.auth.exposure import is_proxied, require_credential
from exuberance_server.database import Base
from exuberance_server.errors import ConflictError, NotFoundError, StartupError
from exuberance_server.settings import Settings
from tests.server.callers import PASSWORD, client, exposed, log_in, new_token, role

PUBLIC_URL = "https://bubbles.example"


def test_a_login_holds_on_every_server_until_logout_expiry_or_a_new_password(database, clock):
    app = exposed(database)
    browser = client(app)
    page = browser.get("/series/a%3Fb?lags=1", headers={"accept": "text/html"})
    assert page.headers["location"] == "/login?next=%2Fseries%2Fa%253Fb%3Flags%3D1"
    assert log_in(browser, "wrong").status_code == 401

    def cookie():
        header = log_in(browser).headers["set-cookie"]
        assert ("HttpOnly" in header, "SameSite=lax" in header) == (True, True)
        return header.partition(";")[0]

    ended = cookie()
    browser.delete("/api/v1/login")
    kept = cookie()
    assert role(client(app, cookie=ended)) == "stranger"
    assert role(client(exposed(database), cookie=kept)) == "admin"
    for password in ("another", None):
        assert role(client(exposed(database, password=password), cookie=kept)) == "stranger"
    clock.sleep(30 * 86_400)
    assert role(client(app, cookie=kept)) == "stranger"


def test_a_revoked_token_ends_with_its_logins_and_no_secret_is_stored(database):
    app, secret = exposed(database, password=None), new_token(database, "report", admin=False)
    browser, program = client(app), client(app, secret)
    assert log_in(browser, "").status_code == 401
    log_in(browser, secret)
    assert (role(browser), role(program)) == ("reader", "reader")
    with database.read() as session:
        stored = str([session.execute(select(t)).all() for t in Base.metadata.sorted_tables])
    assert "report" in stored
    assert secret[4:] not in stored
    assert browser.cookies["exuberance_login"] not in stored
    with database.write() as session:
        tokens.revoke(session, "report")
    assert (role(browser), role(program)) == ("stranger", "stranger")


def test_guesses_are_throttled_across_servers_but_a_token_gets_in(database, clock):
    servers = [exposed(database), exposed(database)]
    statuses = [log_in(client(servers[n % 2]), "wrong").status_code for n in range(6)]
    assert statuses == [401] * 5 + [429]
    browser = client(servers[0])
    clock.sleep(100)
    assert log_in(browser).headers["retry-after"] == "200"
    assert log_in(browser, new_token(database, "mine", admin=True)).status_code == 204
    assert log_in(client(servers[0], address="192.0.2.2")).status_code == 204
    clock.sleep(200)
    assert log_in(browser).status_code == 204


def test_neither_simultaneous_attempts_nor_many_addresses_pass_the_throttle(database, clock):
    def admitted(name):
        try:
            throttle.admit(database, name)
        except HTTPException:
            return False
        return True

    with ThreadPoolExecutor(8) as pool:
        assert sum(pool.map(admitted, ["one"] * 16)) <= 5
    clock.sleep(300)
    assert sum(admitted(f"192.0.2.{n}") for n in range(55)) == 50
    addresses = ["2001:db8::1", "2001:db8::2:3", "::ffff:192.0.2.1", "192.0.2.1"]
    assert [*map(throttle.client_of, addresses)] == ["2001:db8::/64"] * 2 + ["192.0.2.1"] * 2


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_loopback_stays_open_with_tokens_but_not_to_a_proxy(api, database):
    admin = new_token(database, "admin", admin=True)
    assert role(client(api.app)) == role(client(api.app, "of-some-proxy")) == "admin"
    for header in ("forwarded", "via", "x-forwarded-host", "x-real-ip"):
        refused = client(api.app, **{header: "x"}).get("/api/v1/series")
        assert "EXUBERANCE_PASSWORD" in refused.json()["detail"]
    assert is_proxied(HTTPConnection({"type": "http", "headers": [], "http_version": "1.0"}))
    assert role(client(api.app, admin, via="x")) == "admin"
    assert role(client(exposed(database, host="127.0.0.1"))) == "stranger"
    linked = exposed(database, host="127.0.0.1", password=None, public_url="http://localhost:8000")
    assert role(client(linked)) == "admin"


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_behind_a_proxy_the_public_address_is_host_and_origin(database):
    app = exposed(database, host="127.0.0.1", public_url="HTTPS://Bubbles.example:443/")
    for host in (PUBLIC_URL.replace("https", "http"), "http://127.0.0.1:8000"):
        assert "Secure" in log_in(client(app, url=host, origin=PUBLIC_URL)).headers["set-cookie"]
    assert "Secure" not in log_in(client(app, origin="http://localhost")).headers["set-cookie"]
    assert log_in(client(app, url="http://other.example")).status_code == 403
    assert log_in(client(app, url=PUBLIC_URL, origin="https://other.example")).status_code == 403
    bare = exposed(database, host="127.0.0.1", password=None, public_url=PUBLIC_URL)
    assert role(client(bare)) == "stranger"


@pytest.mark.parametrize("address", ["bubbles.example", "https://a.example/b", "https://u:p@a"])
def test_a_public_address_is_an_origin(address):
    with pytest.raises(ValidationError, match="with no path"):
        Settings(public_url=address)


@pytest.mark.parametrize(
    "exposing", [{"host": "0.0.0.0"}, {"public_url": PUBLIC_URL}, {"public_read_only": True}]
)
@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_an_exposed_server_needs_a_password_or_an_admin_token(database, database_url, exposing):
    new_token(database, "reader", admin=False)
    with pytest.raises(StartupError, match=r"EXUBERANCE_PASSWORD.*token create"):
        require_credential(Settings(database_url=database_url, password="", **exposing))
    require_credential(Settings(database_url=database_url, password=PASSWORD, **exposing))
    new_token(database, "admin", admin=True)
    require_credential(Settings(database_url=database_url, **exposing))


def test_serve_refuses_before_it_listens(tmp_path, monkeypatch):
    monkeypatch.setattr("socket.create_server", lambda *_, **__: pytest.fail("it listened"))
    done = CliRunner().invoke(cli.app, ["serve", "--host", "0.0.0.0", "--data-dir", str(tmp_path)])
    assert "0.0.0.0 is not a loopback address" in str(done.exception)


def test_the_token_commands(tmp_path):
    def token(*words):
        return CliRunner().invoke(cli.app, ["token", *words, "--data-dir", str(tmp_path)])

    secret = token("create", "ci", "--admin").stdout.strip()
    token("create", "report")
    listed = token("list").stdout
    assert [line.split()[3:] for line in listed.splitlines()] == [
        ["admin", "ci"],
        ["read-only", "report"],
    ]
    assert (secret.startswith("exu_"), secret in listed) == (True, False)
    assert isinstance(token("create", "ci").exception, ConflictError)
    assert "printable" in str(token("create", "a\nb").exception)
    assert token("revoke", "ci").exit_code == 0
    assert isinstance(token("revoke", "ci").exception, NotFoundError)
