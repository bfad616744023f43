"""The detectors that the server and the command line offer. One listed here gets its routes."""

from typing import Any

from exuberance_server.analyses.methods.base import Method, Parameters
from exuberance_server.analyses.methods.bsadf import BSADF
from exuberance_server.analyses.methods.bursts import DRIFT_BURSTS
from exuberance_server.analyses.methods.lppl import LPPL

METHODS: dict[str, Method[Any]] = {method.name: method for method in (BSADF, DRIFT_BURSTS, LPPL)}

__all__ = ["BSADF", "DRIFT_BURSTS", "LPPL", "METHODS", "Method", "Parameters"]
