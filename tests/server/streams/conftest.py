"""Streams in this process, on the real clock, with every wait shortened."""

import threading
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from types import SimpleNamespace

import httpx
import pytest
from sqlalchemy import select

from exuberance_server.duties import Workplace
from exuberance_server.feeds import following, recording
from exuberance_server.feeds.dialects import DIALECTS
from exuberance_server.feeds.pulling import Puller
from exuberance_server.feeds.streaming.owning import Owner
from exuberance_server.feeds.streaming.timing import Timing
from exuberance_server.feeds.tables import Feed
from exuberance_server.feeds.venues import VENUES, transport
from exuberance_server.jobs import running
from exuberance_server.jobs.tables import Job
from exuberance_server.series import rows, storage
from exuberance_server.series.tables import Trade
from exuberance_server.settings import Settings
from tests.exchanges import random_walk
from tests.exchanges.live import live_market
from tests.product import eventually

QUICK = Timing(batch=0.05, reordering=0.1, ping=0.1, first_pause=0.05, longest_pause=0.2)


class Rig:
    """The series X on a live market. `written` has the ids in the order that they were stored."""

    def __init__(self, live, database, api, client, stack):
        self.live, self.database, self.api, self._stack = live, database, api, stack
        self.market, self.stream, self.rest = live.market, live.stream, live.rest
        settings = Settings(venue_urls=live.urls, offline=False)
        self.place = Workplace(settings, database, client, "test", threading.Event())
        self.owners, self.written = [], []
        assert api.post("/series", json={"name": "X", "market": live.request}).status_code == 201

    def pull(self):
        following.queue_due_pulls(self.database)
        with self.database.read() as session:
            jobs = session.scalars(select(Job).filter_by(state="queued")).all()
        for job in jobs:
            job = running.start(self.database, job.id, job.workflow_id, "test")
            run = running.Run(self.database, job, self.place.stopping)
            running.perform(Puller(*self.place[:3]), run)

    def add_owner(self, **timing):
        owner = Owner(self.place, replace(QUICK, **timing))
        self.owners.append(self._stack.enter_context(closing(owner)))
        return owner

    def start(self, **timing):
        self.live.play(random_walk(20), rate=10, start=time.time() - 60)
        self.pull()
        streams = self.add_owner(**timing)._streams
        self.wait_for_state("live")
        # A new connection's one look at REST would fetch what a test withholds from the stream.
        self.wait(lambda: streams and streams[1]._inbox.link.checked)
        return self

    def wait(self, check):
        def tended():
            for owner in self.owners:
                owner.tend()
            return check()

        return eventually(tended)

    def wait_for_state(self, state, error=""):
        def reached():
            feed = self.state()
            return feed.stream == state and error in (feed.stream_error or "") and feed

        return self.wait(reached)

    def wait_for_all(self):
        """Wait for the market's last trade, and see that all are stored, once and in order."""
        self.wait(lambda: recording.last_id(self.feed()) == self.market.ticks[-1].id)
        assert self.stored() == self.market.ticks
        assert self.written == sorted(set(self.written))

    def feed(self):
        with self.database.read() as session:
            return session.scalars(select(Feed)).one()

    def state(self):
        with self.database.read() as session:
            return following.describe(session, session.scalars(select(Feed)).one())

    def stored(self):
        with self.database.read() as session:
            frame = rows.fetch(session, Trade, 1, ("ordinal", "price", "size"))
        return list(frame.itertuples(index=False, name=None))


@pytest.fixture
def clock():
    return SimpleNamespace(now=time.time)


@pytest.fixture
def database_url(new_database_url, request):
    """SQLite, unless a test asks for "postgres" by indirect parameter."""
    return new_database_url(getattr(request, "param", "sqlite"), migrated=True)


@pytest.fixture(scope="session")
def client():
    with httpx.Client(trust_env=False) as client:
        yield client


@pytest.fixture
def venue():
    return "binance"


@pytest.fixture
def rig(venue, database, api, client, monkeypatch):
    monkeypatch.setattr(VENUES[venue], "weight_per_second", 1000)
    monkeypatch.setattr(type(DIALECTS[venue]), "connections_per_second", 1000)
    monkeypatch.setattr(transport, "BACKOFF", (0.01, 0.01))
    monkeypatch.setattr(recording, "_SECOND_LOOK", 0.01)
    store = storage.store_numbered_trades

    def watched(session, series, frame):
        rig.written += frame["ordinal"].tolist()
        return store(session, series, frame)

    monkeypatch.setattr(storage, "store_numbered_trades", watched)
    with live_market(venue, heartbeat=0.1, limited=False) as live, ExitStack() as stack:
        rig = Rig(live, database, api, client, stack)
        yield rig
