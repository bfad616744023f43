"""Markets and feeds, as the API takes and gives them."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from exuberance_server.jobs.schemas import JobRead
from exuberance_server.web.times import Time

StreamState = Literal["live", "backfilling", "reconnecting", "polling"]


class Market(BaseModel):
    model_config = ConfigDict(extra="forbid")

    venue: str = Field(examples=["bitstamp"])
    base: str = Field(max_length=30, examples=["BTC"])
    quote: str | None = Field(None, max_length=30, description="By default USD; USDT on Binance.")
    data: Literal["daily", "hourly", "minute", "trades"] = "daily"
    since: Time | None = Field(
        None,
        description="Where the history starts: by default all days, two years of hours, a week "
        "of minutes, or a day of trades.",
    )


class FeedRead(BaseModel):
    venue: str
    symbol: str
    paused: bool
    pulled_at: datetime | None = Field(description="When a pull or the stream last caught up.")
    due_at: datetime | None = Field(description="Null if the venue refused for good.")
    error: str | None = Field(description="Why the last pull failed.")
    job: JobRead | None = Field(description="The last pull, unless it succeeded.")
    stream: StreamState | None = Field(
        None, description="How trades arrive. Null for candles, and while paused."
    )
    stream_error: str | None = Field(None, description="Why the stream is not live.")
    complete_until: datetime | None = Field(
        None, description="Every trade up to this time is stored, or lies in a recorded gap."
    )
    lag: float | None = Field(None, description="Seconds since `complete_until`.")
    gaps: int = Field(0, description="How many gaps are recorded.")


class GapRead(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    start: datetime = Field(description="Of the last trade before it, or its first missing candle.")
    end: datetime = Field(description="Of the first trade or candle after it.")
    first_id: int | None = Field(description="The first missing trade id. Null for candles.")
    last_id: int | None = Field(description="The last missing trade id. Null for candles.")
    cause: str
    recorded_at: datetime


class VenueRead(BaseModel):
    name: str
    label: str
    default_quote: str
    has_trades: bool
