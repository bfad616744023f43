"""Errors as RFC 9457 problem documents."""

from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import Response
from pydantic import BaseModel
from sqlalchemy.exc import OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError
from starlette.exceptions import HTTPException

from exuberance import InputError
from exuberance_server.errors import RefusalError
from exuberance_server.outages import first_line, is_disk_full, outage
from exuberance_server.web.access import may_write

MEDIA_TYPE = "application/problem+json"


class Problem(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str


PROBLEM_REPLIES: dict[int | str, dict[str, Any]] = {
    status: {"description": text, "content": {MEDIA_TYPE: {"schema": Problem.model_json_schema()}}}
    for status, text in (("4XX", "A refusal and its cause"), ("5XX", "A fault in the server"))
}


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    printable = detail.encode(errors="replace").decode()
    document = Problem(title=HTTPStatus(status).phrase, status=status, detail=printable)
    return Response(document.model_dump_json(), status, headers, MEDIA_TYPE)


def answer_errors_with_problems(app: FastAPI) -> None:
    known = (RefusalError, InputError, HTTPException, RequestValidationError, OperationalError)
    for error_type in (*known, PoolTimeoutError, Exception):
        app.add_exception_handler(error_type, _answer)


async def _answer(request: Request, error: Exception) -> Response:
    # A large upload waits in a temporary file, and FastAPI blames any failure on its sender.
    if is_disk_full(error) or is_disk_full(error.__cause__):
        return problem(503, "The server's disk is full, so nothing was stored.")
    if (cause := outage(error)) or isinstance(error, OperationalError):
        told = f": {cause or first_line(error)}" if may_write(request) else ""
        return problem(503, f"The database cannot be used{told}.")
    match error:
        case RefusalError():
            return problem(error.status, str(error))
        case InputError():
            return problem(422, str(error))
        case HTTPException():
            return problem(error.status_code, str(error.detail), error.headers)
        case RequestValidationError():
            faults = (f"{_field(fault['loc'])}: {fault['msg']}" for fault in error.errors())
            return problem(422, "; ".join(faults) + ".")
        case _:
            return problem(500, "The server met a fault of its own; its log has the details.")


def _field(location: tuple[str | int, ...]) -> str:
    return ".".join(map(str, location[1:] or location))
