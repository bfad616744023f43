"""Monte Carlo studies of any detectors on any process, and replications of the papers."""

from exuberance.studies.detectors import DETECTORS, Detector
from exuberance.studies.inspection import PathInspection, inspect_path
from exuberance.studies.result import StudyResult, combine
from exuberance.studies.running import run_chunk, run_study
from exuberance.studies.study import Study

__all__ = [
    "DETECTORS",
    "Detector",
    "PathInspection",
    "Study",
    "StudyResult",
    "combine",
    "inspect_path",
    "run_chunk",
    "run_study",
]
