"""A job that computes for some seconds, long enough for a test to interfere with it."""

import io
from functools import cache

import exuberance as ex
from tests.product import eventually, result
from tests.uploads import upload, walk_csv

PRICES, LONG = walk_csv(800), {"replications": 2999, "lags": 1}


def start_long_job(api):
    """Return the job's path, once it is under way and no other job of its series is."""
    upload(api, "Long", PRICES).raise_for_status()
    # Its LPPL fits would cost more than all the rest.
    if fitting := api.get("/series/Long/lppl").json()["job"]:
        api.post(f"/jobs/{fitting['id']}/cancel")
    for standing in ("monitor", "bsadf"):
        result(api, f"/series/Long/{standing}")
    job = f"/jobs/{api.get('/series/Long/bsadf', params=LONG).json()['job']['id']}"
    eventually(lambda: api.get(job).json()["progress"] > 0)
    return job


@cache
def _undisturbed():
    prices = ex.log_prices(ex.read_prices(io.BytesIO(PRICES))["close"])
    return ex.gsadf(prices, **LONG).to_dict()


def assert_ends_as_if_undisturbed(api, job):
    expected = _undisturbed()
    eventually(lambda: api.get(job).json().get("finished_at"))
    assert api.get(job).json()["state"] == "succeeded"
    reply = api.get("/series/Long/bsadf", params=LONG).json()
    assert (reply["sequence"]["items"], reply["pvalue"]) == (expected["frame"], expected["pvalue"])
