"""Parameters that describe and check themselves, read from a function's annotations."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from numbers import Integral, Real
from typing import Any

from exuberance import inputs
from exuberance.errors import InputError


@dataclass(frozen=True)
class Parameter:
    """Written as ``name: Annotated[type, Parameter(...)] = default``. The bounds are allowed."""

    label: str
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()
    name: str = ""
    type: str = ""
    """``"int"``, ``"float"``, ``"bool"``, or ``"str"`` for one of the choices."""
    default: Any = None

    def checked(self, value: Any) -> Any:
        """Return ``value`` as a plain Python value, or refuse it."""
        if self.type == "str":
            return inputs.one_of(value, self.name, self.choices)
        if self.type == "bool":
            if not isinstance(value, bool):
                raise InputError(f"{self.name} must be true or false, not {value!r}.")
            return value
        whole = self.type == "int"
        number: Any = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
        if not (number and self.minimum <= value <= self.maximum):
            raise InputError(
                f"{self.name} must be a {'whole ' * whole}number from {self.minimum:,} to "
                f"{self.maximum:,}, not {value!r}."
            )
        return int(value) if whole else float(value)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"choices": list(self.choices)}


def parameters_of(function: Callable[..., Any]) -> dict[str, Parameter]:
    return {
        name: replace(
            given.annotation.__metadata__[0],
            name=name,
            type=given.annotation.__origin__.__name__,
            default=given.default,
        )
        for name, given in inspect.signature(function).parameters.items()
        if hasattr(given.annotation, "__metadata__")
    }


def settled(known: Mapping[str, Parameter], given: Mapping[str, Any], owner: str) -> dict[str, Any]:
    """Return a value for every parameter: those that were ``given``, checked, and the defaults."""
    if not isinstance(given, Mapping):
        raise InputError(f"The parameters of {owner} must be given by name, not as {given!r}.")
    for name in given.keys() - known.keys():
        raise InputError(f"{owner} has no parameter {name!r}. It has {', '.join(known) or 'none'}.")
    return {
        name: parameter.checked(given[name]) if name in given else parameter.default
        for name, parameter in known.items()
    }
