from datetime import UTC, datetime

import pytest

from exuberance_server.jobs.running import CRASHED, UNEXPECTED
from exuberance_server.jobs.schemas import JobRead
from exuberance_server.jobs.tables import FEEDS, SLOW, Job


@pytest.mark.parametrize(
    ("state", "queue", "error", "retryable"),
    [
        ("running", FEEDS, None, False),
        ("succeeded", SLOW, None, False),
        ("cancelled", SLOW, None, True),
        ("failed", SLOW, "A price of 0 has no logarithm.", False),
        ("failed", SLOW, f"{UNEXPECTED}: MemoryError.", True),
        ("failed", SLOW, f"{CRASHED} 3 times while running it.", True),
        ("failed", FEEDS, "Kraken cannot be reached.", True),
    ],
)
def test_a_job_says_whether_a_retry_may_help(state, queue, error, retryable):
    job = Job(id=1, task="any", state=state, queue=queue, error=error, progress=0)
    job.created_at = datetime(2020, 1, 1, tzinfo=UTC)
    assert JobRead.of(job).retryable is retryable
