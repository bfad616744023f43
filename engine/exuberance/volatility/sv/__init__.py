"""The Bayesian stochastic-volatility models of Cross, Hou and Trinh (2021)."""

from exuberance.volatility.sv.evaluation import SVEvaluation, evaluate_sv
from exuberance.volatility.sv.fit import SVFit, fit_sv
from exuberance.volatility.sv.models import MODELS, SVPriors
from exuberance.volatility.sv.periods import SVPeriods, compare_sv_periods

__all__ = [
    "MODELS",
    "SVEvaluation",
    "SVFit",
    "SVPeriods",
    "SVPriors",
    "compare_sv_periods",
    "evaluate_sv",
    "fit_sv",
]
