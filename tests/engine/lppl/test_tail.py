import numpy as np
import pandas as pd
import pytest

import exuberance as ex
from exuberance.lppl.fit import prepare
from exuberance.lppl.tail import Tail
from tests.engine.processes import lppl, walk

VALUES = np.r_[lppl(70, 3, 0.5, 8), 1 - lppl(60, 3, 0.5, 8)] + 0.003 * walk(130)
Y = pd.Series(VALUES, pd.date_range("2020-01-01", periods=130, tz="UTC"))
WINDOWS = {"near": [40, 30], "far": [66, 50]}


def prepared(y):
    return prepare(y, "lppl", None, ex.LPPLFilter())[0]


@pytest.mark.parametrize(
    "chosen", [ex.LPPLFilter(), ex.LPPLFilter(same_sign=True, min_damping=0.8)]
)
def test_going_on_from_tails_gives_what_one_run_does(chosen):
    result = first = ex.lppl_confidence(Y[:60], WINDOWS, filter=chosen)
    for bars in (61, 65, 66, 67, 70, 71, 120, 129, 130):
        tail = Tail.load(Tail.save(result, 60))
        assert tail.leads_to(prepared(Y[:bars]), chosen)
        result = tail.extended(prepared(Y[:bars]), 1, None)
    whole = ex.lppl_confidence(Y, WINDOWS, filter=chosen)
    assert len(whole.strongest_fits) > 1
    assert result.facts() == whole.facts()
    pd.testing.assert_frame_equal(result.chart_frame, whole.chart_frame, check_exact=True)
    joined = ex.FitBank.load(first.bank.save(), Tail.save(result, 60))
    np.testing.assert_array_equal(joined.fits, whole.bank.fits)
    np.testing.assert_array_equal(joined.replica_fits, whole.bank.replica_fits)


def test_a_tail_leads_only_to_more_bars_under_its_own_filter():
    result, usual = ex.lppl_confidence(Y[:60], [30]), ex.LPPLFilter()
    tail = Tail.load(Tail.save(result, 60))
    assert tail.leads_to(prepared(Y), usual)
    for other in (Y[:60], Y[1:], Y.shift(freq="D"), Y.where(Y.index != Y.index[5], 0)):
        assert not tail.leads_to(prepared(other), usual)
    assert not tail.leads_to(prepared(Y), ex.LPPLFilter(max_m=0.9))
    assert Tail.load(result.bank.save(50)) is None
