"""Bubble detectors for price series: explosive-root tests, LPPL fits and drift bursts."""

from exuberance import simulate
from exuberance.bursts.detect import DriftBursts, drift_bursts
from exuberance.errors import InputError
from exuberance.explosive.adf import bsadf, gsadf, sadf
from exuberance.explosive.result import ExplosiveTest
from exuberance.files import read_prices, read_trades
from exuberance.inputs import log_prices
from exuberance.lppl.confidence import LPPLConfidence, lppl_confidence
from exuberance.lppl.fit import LPPLFit, fit_lppl
from exuberance.results import Result, Verdict
from exuberance.version import __version__

__all__ = [
    "DriftBursts",
    "ExplosiveTest",
    "InputError",
    "LPPLConfidence",
    "LPPLFit",
    "Result",
    "Verdict",
    "__version__",
    "bsadf",
    "drift_bursts",
    "fit_lppl",
    "gsadf",
    "log_prices",
    "lppl_confidence",
    "read_prices",
    "read_trades",
    "sadf",
    "simulate",
]
