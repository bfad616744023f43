import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def missing():
    """Skip for want of something, except in CI, where everything must be present."""

    def report(reason):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)

    return report


@pytest.fixture(scope="session")
def reference_data(missing):
    """The folder of real market data."""
    folder = os.environ.get("EXUBERANCE_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        missing("EXUBERANCE_REFERENCE_DATA does not name a folder of reference data")
    return Path(folder).resolve()
