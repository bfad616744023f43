import time

import pytest


@pytest.fixture
def real_clock(database):
    """Let the test's own API tell the time as the processes beside it do."""
    database.clock = time.time
