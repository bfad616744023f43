"""The registry of processes, and the decorator that puts a simulator in it."""

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, ParamSpec

import numpy as np

from exuberance import inputs
from exuberance.errors import InputError
from exuberance.simulate.parameters import Parameter, parameters_of, settled
from exuberance.simulate.path import SimulatedPath

Bars = Annotated[int, Parameter("Bars", 20, 100_000)]

_Arguments = ParamSpec("_Arguments")
# Beyond this, the squares that every detector takes would overflow.
_LARGEST = 1e150


@dataclass(frozen=True)
class Process:
    """A simulator, with what a page or a study must know of it."""

    name: str
    label: str
    source: str
    description: str
    parameters: Mapping[str, Parameter]
    without_bubble: Mapping[str, Any] | None
    """The parameters that switch its bubble off, or None if none do."""
    ticks: bool
    function: Callable[..., SimulatedPath]

    def settled(self, parameters: Mapping[str, Any]) -> dict[str, Any]:
        """Return every parameter, checked, with the defaults filled in."""
        return settled(self.parameters, parameters, self.name)

    def draw(self, parameters: Mapping[str, Any] | None = None, seed: int = 0) -> SimulatedPath:
        """Return one path. Parameters that are left out take their defaults."""
        chosen = self.settled({} if parameters is None else parameters)
        seed = inputs.whole_number(seed, "seed", 0)
        with np.errstate(over="ignore", invalid="ignore"):
            path = self.function(**chosen, seed=seed)
        if not np.abs(path.values).max() < _LARGEST:
            raise InputError(
                f"With these parameters {self.name} grows past {_LARGEST:g}. "
                "Use fewer bars or a slower growth."
            )
        return replace(path, label=self.label, process=self.name, parameters=chosen, seed=seed)

    def to_dict(self) -> dict[str, Any]:
        """Return the description as JSON values."""
        return {
            "name": self.name,
            "label": self.label,
            "source": self.source,
            "description": self.description,
            "ticks": self.ticks,
            "parameters": [parameter.to_dict() for parameter in self.parameters.values()],
            "without_bubble": self.without_bubble,
        }


PROCESSES: dict[str, Process] = {}


def process_named(name: str) -> Process:
    return PROCESSES[inputs.one_of(name, "process", PROCESSES)]


def simulator(
    label: str, source: str, without_bubble: Mapping[str, Any] | None, ticks: bool = False
) -> Callable[[Callable[_Arguments, SimulatedPath]], Callable[_Arguments, SimulatedPath]]:
    """Register a function of annotated parameters and a ``seed``, and check what it is given."""

    def register(
        function: Callable[_Arguments, SimulatedPath],
    ) -> Callable[_Arguments, SimulatedPath]:
        name, signature = function.__name__, inspect.signature(function)
        description = " ".join((function.__doc__ or "").split("\n\n")[0].split())
        process = PROCESSES[name] = Process(
            name,
            label,
            source,
            description,
            parameters_of(function),
            without_bubble,
            ticks,
            function,
        )

        @functools.wraps(function)
        def checked(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> SimulatedPath:
            given = signature.bind(*args, **kwargs).arguments
            seed = given.pop("seed", 0)
            return process.draw(given, seed)

        return checked

    return register
