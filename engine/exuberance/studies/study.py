"""The specification of a study, and its division into chunks."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, cast

from exuberance import inputs
from exuberance.errors import InputError
from exuberance.simulate.path import SimulatedPath
from exuberance.simulate.registry import process_named
from exuberance.studies.detectors import DETECTORS, DetectorsLike, chosen_detectors
from exuberance.version import __version__

MAX_PATHS = 100_000
MAX_SEED = 2**32
MAX_PATH_SECONDS = 120

_CHUNK_SECONDS, _CHUNK_PATHS = 2.0, 50


@dataclass(frozen=True)
class Study:
    """Some detectors against many paths of one process. It is checked when it is made.

    Parameters
    ----------
    process, parameters
        A name in `simulate.PROCESSES`, and the parameters that are not to be its defaults.
    detectors
        Names in `DETECTORS`, or mappings of a ``name`` and parameters.
    paths, seed
        Path number ``n`` is drawn with the seed ``1_000_000 * seed + n``. One that has a bubble is
        drawn again with the bubble switched off, so a study gives both size and power.

    Examples
    --------
    >>> study = Study("one_bubble", ["gsadf", {"name": "sadf", "lags": 1}], {"bars": 100})
    >>> Study.from_dict(study.to_dict()) == study
    True
    """

    process: str
    detectors: DetectorsLike = ("gsadf",)
    parameters: Mapping[str, Any] = field(default_factory=dict)
    paths: int = 200
    seed: int = 0

    def __post_init__(self) -> None:
        process = process_named(self.process)
        object.__setattr__(self, "parameters", process.settled(self.parameters))
        object.__setattr__(self, "detectors", chosen_detectors(self.detectors, process.ticks))
        inputs.settle_whole_numbers(self, paths=1, seed=0)
        if self.paths > MAX_PATHS or self.seed > MAX_SEED:
            raise InputError(f"paths may be at most {MAX_PATHS:,}, and seed at most {MAX_SEED:,}.")
        if self._path_seconds > MAX_PATH_SECONDS:
            raise InputError(
                f"Each path would take about {self._path_seconds:,.0f} seconds, and the limit is "
                f"{MAX_PATH_SECONDS}. Use fewer bars, detectors or replications."
            )

    @property
    def choices(self) -> tuple[dict[str, Any], ...]:
        """Each detector's ``name`` and parameters."""
        return cast(tuple[dict[str, Any], ...], self.detectors)

    @property
    def seconds(self) -> float:
        """A rough cost of the whole study on one core."""
        return self.paths * self._path_seconds

    @property
    def chunks(self) -> int:
        """How many there are. Each takes about two seconds, or holds one path."""
        return -(-self.paths // self._chunk_paths)

    @property
    def key(self) -> str:
        """Equal for studies whose chunks may be mixed: the same specification and engine."""
        return hashlib.sha256(json.dumps([self.to_dict(), __version__]).encode()).hexdigest()[:16]

    def numbers(self, chunk: int) -> range:
        """Return the numbers of a chunk's paths."""
        if inputs.whole_number(chunk, "chunk", 0) >= self.chunks:
            raise InputError(f"The study has chunks 0 to {self.chunks - 1}, and no {chunk}.")
        return range(self.paths)[chunk * self._chunk_paths : (chunk + 1) * self._chunk_paths]

    def draw(self, number: int) -> list[SimulatedPath]:
        """Return a path, and after it, if it has a bubble, the same path without."""
        process, seed = process_named(self.process), 1_000_000 * self.seed + number
        path = process.draw(self.parameters, seed)
        if not path.has_bubble or process.without_bubble is None:
            return [path]
        return [path, process.draw({**self.parameters, **process.without_bubble}, seed)]

    def to_dict(self) -> dict[str, Any]:
        """Return the specification as JSON values, with every default filled in."""
        return {
            "process": self.process,
            "detectors": [dict(choice) for choice in self.choices],
            "parameters": dict(self.parameters),
            "paths": self.paths,
            "seed": self.seed,
        }

    @classmethod
    def from_dict(cls, specification: Mapping[str, Any]) -> "Study":
        """Check what `to_dict` gave. Any field but ``process`` may be left out."""
        names = [item.name for item in fields(cls)]
        if not (isinstance(specification, Mapping) and "process" in specification):
            raise InputError("A study must name its process.")
        for name in specification:
            inputs.one_of(name, "A field of a study", names)
        return cls(**specification)

    @cached_property
    def _path_seconds(self) -> float:
        size = self.parameters.get("bars") or self.parameters["trades"]
        return 2 * sum(DETECTORS[choice["name"]].seconds(size, choice) for choice in self.choices)

    @property
    def _chunk_paths(self) -> int:
        return int(min(max(_CHUNK_SECONDS / self._path_seconds, 1), _CHUNK_PATHS))
