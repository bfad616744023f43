"""Markets and feeds, as the API takes and gives them."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from exuberance_server.jobs.schemas import JobRead
from exuberance_server.web.times import Time


class Market(BaseModel):
    model_config = ConfigDict(extra="forbid")

    venue: str = Field(examples=["bitstamp"])
    base: str = Field(max_length=30, examples=["BTC"])
    quote: str | None = Field(None, max_length=30, description="By default USD; USDT on Binance.")
    data: Literal["daily", "hourly", "trades"] = "daily"
    since: Time | None = Field(
        None,
        description="Where the history starts: by default all days, two years of hours, or a day "
        "of trades.",
    )


class FeedRead(BaseModel):
    venue: str
    symbol: str
    paused: bool
    pulled_at: datetime | None = Field(description="When a pull last caught up.")
    due_at: datetime | None = Field(description="Null if the venue refused for good.")
    error: str | None = Field(description="Why the last pull failed.")
    job: JobRead | None = Field(description="The last pull, unless it succeeded.")


class VenueRead(BaseModel):
    name: str
    label: str
    default_quote: str
    has_trades: bool
