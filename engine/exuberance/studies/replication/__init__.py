"""The papers' tables, computed afresh and held against the published values."""

from exuberance.studies.replication.report import Replication
from exuberance.studies.replication.running import PAPERS, replicate

__all__ = ["PAPERS", "Replication", "replicate"]
