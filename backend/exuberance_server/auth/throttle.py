"""Slowing down guesses at the password. The count is in the database, so all servers share it."""

import math
from datetime import timedelta
from ipaddress import IPv6Address, IPv6Network

from fastapi import HTTPException
from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from exuberance_server.auth.tables import Attempt
from exuberance_server.database import Database, now

WINDOW = timedelta(minutes=5)
MAX_PER_CLIENT = 5
MAX_IN_ALL = 50


def client_of(address: str) -> str:
    """Name a caller. One on IPv6 has a whole /64 to choose from."""
    try:
        parsed = IPv6Address(address)
    except ValueError:
        return address
    return str(parsed.ipv4_mapped or IPv6Network((int(parsed), 64), strict=False))


def admit(database: Database, client: str) -> None:
    """Count an attempt, or refuse it.

    It is committed before the others are counted, so simultaneous ones cannot all slip through.
    """
    with database.read() as session:
        _require_room(session, client, own=0)
    with database.write() as session:
        session.execute(delete(Attempt).where(Attempt.time <= now(session) - WINDOW))
        session.add(Attempt(client=client, time=now(session)))
    with database.read() as session:
        _require_room(session, client, own=1)


def forgive(session: Session, client: str) -> None:
    session.execute(delete(Attempt).filter_by(client=client))


def _require_room(session: Session, client: str, own: int) -> None:
    start = now(session) - WINDOW
    query = select(Attempt).where(Attempt.time > start).order_by(Attempt.time.desc())
    recent = session.scalars(query).all()
    from_client = [attempt for attempt in recent if attempt.client == client]
    for attempts, most in ((from_client, MAX_PER_CLIENT), (recent, MAX_IN_ALL)):
        if len(attempts) - own >= most:
            wait = math.ceil((attempts[most - 1].time - start).total_seconds())
            reason = f"Too many wrong passwords. Try again in {wait} s, or log in with a token."
            raise HTTPException(429, reason, {"Retry-After": str(wait)})
