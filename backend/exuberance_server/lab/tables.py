"""Studies with their chunks, and the paths that have been inspected."""

from datetime import datetime
from typing import Any, Literal

from sqlalchemy import ForeignKey, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from exuberance_server.database import Base

StudyState = Literal["running", "succeeded", "failed", "cancelled"]


class StoredStudy(Base):
    """Whoever changes a study's jobs or chunks locks this row first."""

    __tablename__ = "studies"
    __table_args__ = (UniqueConstraint("key"), {"sqlite_autoincrement": True})

    id: Mapped[int] = mapped_column(primary_key=True)
    key: Mapped[str]
    """Of the specification and the engine's version, so equal requests share one study."""
    specification: Mapped[dict[str, Any]]
    engine_version: Mapped[str]
    state: Mapped[str] = mapped_column(default="running")
    error: Mapped[str | None]
    chunks: Mapped[int]
    chunks_done: Mapped[int] = mapped_column(default=0)
    chunks_combined: Mapped[int] = mapped_column(default=0)
    """Those behind ``result``."""
    result: Mapped[dict[str, Any] | None]
    created_at: Mapped[datetime]
    served_at: Mapped[datetime]
    """When it last had a chunk queued. Studies take turns by this."""
    finished_at: Mapped[datetime | None]


class StudyChunk(Base):
    __tablename__ = "study_chunks"
    __table_args__ = (UniqueConstraint("study_id", "number"), {"sqlite_autoincrement": True})

    id: Mapped[int] = mapped_column(primary_key=True)
    study_id: Mapped[int] = mapped_column(ForeignKey("studies.id", ondelete="CASCADE"))
    number: Mapped[int]
    outcome: Mapped[dict[str, Any] | None]
    """What `run_chunk` returned; None until it has run."""


class InspectedPath(Base):
    __tablename__ = "inspected_paths"
    __table_args__ = (UniqueConstraint("key"), {"sqlite_autoincrement": True})

    id: Mapped[int] = mapped_column(primary_key=True)
    key: Mapped[str]
    specification: Mapped[dict[str, Any]]
    result: Mapped[dict[str, Any] | None]
    frame: Mapped[bytes | None] = mapped_column(deferred=True)
    """The path and its flags, as CSV in gzip."""
