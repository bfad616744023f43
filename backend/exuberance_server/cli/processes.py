"""The commands that keep running: ``serve`` and ``worker``."""

import logging
import os
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Annotated

import httpx
import uvicorn
from typer import Option

from exuberance_server.auth.exposure import require_credential
from exuberance_server.cli.options import DataDir, Offline, settings_from
from exuberance_server.database import Database, describe, open_database
from exuberance_server.errors import StartupError
from exuberance_server.settings import Settings

logger = logging.getLogger("exuberance_server")

_GOOD_PASSWORD = 12


def serve(
    host: Annotated[str | None, Option(help="Address to bind; 127.0.0.1 by default.")] = None,
    port: Annotated[int | None, Option(help="8000 by default; 0 picks a free one.")] = None,
    data_dir: DataDir = None,
    offline: Offline = None,
    workers: Annotated[bool | None, Option(help="Run jobs in this process too.")] = None,
) -> None:
    """Migrate the database, start the workers and serve the dashboard and the API."""
    from exuberance_server.app import create_app

    settings = settings_from(
        host=host, port=port, data_dir=data_dir, offline=offline, workers=workers
    )
    require_credential(settings)
    listener = _bind(settings)
    with _process(settings) as (database, stopping):
        config = uvicorn.Config(
            create_app(settings, database), log_level="warning", timeout_graceful_shutdown=1
        )
        if settings.password and len(settings.password) < _GOOD_PASSWORD:
            logger.warning("The password is short: use %d characters or more", _GOOD_PASSWORD)
        if settings.public_read_only:
            logger.info("Public: anyone who reaches the server can read prices and results")
        with _working(settings, database) if settings.workers else nullcontext():
            shown = f"[{settings.host}]" if ":" in settings.host else settings.host
            logger.info("The dashboard is at http://%s:%d", shown, listener.getsockname()[1])
            if not stopping.is_set():
                uvicorn.Server(config).run([listener])


def worker(data_dir: DataDir = None, offline: Offline = None) -> None:
    """Run jobs, and serve nothing."""
    settings = settings_from(data_dir=data_dir, offline=offline)
    with _process(settings) as (database, stopping), _working(settings, database):
        while not stopping.wait(1):
            pass


def _bind(settings: Settings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        listener = socket.create_server((settings.host, settings.port), family=family)
    except OSError as error:
        raise StartupError(
            f"Cannot listen on {settings.host} port {settings.port}: "
            f"{str(error.strerror).partition(' (')[0]}. Choose another with --host or --port."
        ) from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@contextmanager
def _process(settings: Settings) -> Iterator[tuple[Database, threading.Event]]:
    """Set up logging, signals and the database; end the process when the block is done."""
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%H:%M:%S"))
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    database = open_database(settings)
    logger.info("Data is kept in %s", describe(database.url))
    if settings.offline:
        logger.info("Offline: no exchange is called")
    yield database, stopping
    database.close()
    logger.info("Stopped")
    # A thread that is compiling, or waiting for a venue, cannot be interrupted and holds nothing.
    os._exit(0)


@contextmanager
def _working(settings: Settings, database: Database) -> Iterator[None]:
    from exuberance_server.worker import Worker

    running = Worker(settings, database, httpx.Client(timeout=15))
    running.start()
    try:
        yield
    finally:
        running.stop()
