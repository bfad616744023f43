"""The auth routes."""

from fastapi import APIRouter

router = APIRouter(tags=["auth"])
pages = APIRouter(include_in_schema=False)
