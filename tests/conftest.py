import gc
import os
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Spare each full garbage collection a long walk over all that was imported."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _same_examples():
    """Hypothesis draws on the literals of the modules loaded so far, which vary from run to run."""
    with mock.patch.object(providers, "_get_local_constants", providers.Constants):
        yield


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
