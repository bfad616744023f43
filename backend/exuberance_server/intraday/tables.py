"""What the live drift-burst test has published."""

from datetime import datetime

from sqlalchemy import Index
from sqlalchemy.orm import Mapped, mapped_column

from exuberance_server.database import Base
from exuberance_server.series.tables import series_key


class Burst(Base):
    """A drift burst. Its start and direction never change; its peak may move while it lasts."""

    __tablename__ = "bursts"
    __table_args__ = (Index(None, "series_id", "start"), {"sqlite_autoincrement": True})

    id: Mapped[int] = mapped_column(primary_key=True)
    series_id: Mapped[int] = series_key()
    issued_at: Mapped[datetime]
    """When the row was written, which after an import is long after the burst."""
    start: Mapped[datetime]
    """The test time of its first flag."""
    time: Mapped[datetime]
    """Of its peak."""
    end: Mapped[datetime]
    direction: Mapped[str]
    statistic: Mapped[float]
    threshold: Mapped[float]
