"""The Lab's routes."""

from fastapi import APIRouter

router = APIRouter(tags=["lab"])
pages = APIRouter(include_in_schema=False)
