"""The intraday routes."""

from fastapi import APIRouter

from exuberance_server.intraday import tables  # noqa: F401

router = APIRouter(tags=["intraday"])
pages = APIRouter(include_in_schema=False)
