"""The HTTP server, and how it stops."""

import socket
import threading
from types import FrameType

import uvicorn
from fastapi import FastAPI


class Server(uvicorn.Server):
    """Sets ``stopping`` on a signal, and ends the event streams rather than wait for them."""

    def __init__(self, app: FastAPI, stopping: threading.Event) -> None:
        super().__init__(
            uvicorn.Config(app, log_config=None, log_level="warning", timeout_graceful_shutdown=1)
        )
        self._streams, self._stopping = app.state.streams, stopping

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self._stopping.set()
        super().handle_exit(sig, frame)

    async def on_tick(self, counter: int) -> bool:
        # A signal may have come before uvicorn took them over.
        return await super().on_tick(counter) or self._stopping.is_set()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        for stream in self._streams:
            stream.cancel()
        await super().shutdown(sockets)
