"""The alerts routes."""

from fastapi import APIRouter

router = APIRouter(tags=["alerts"])
pages = APIRouter(include_in_schema=False)
