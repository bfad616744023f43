"""What is asked of a method, spelt so that equal requests share one analysis."""

import json
from dataclasses import dataclass
from typing import Any

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from exuberance import InputError, __version__
from exuberance_server.analyses.methods import Method
from exuberance_server.analyses.methods.parameters import Parameters
from exuberance_server.analyses.tables import DEFAULT_OPTIONS, Analysis
from exuberance_server.series import catalog
from exuberance_server.series.tables import Series

_BY_KEY = select(Analysis).filter_by(
    **{key: bindparam(key) for key in ("scope", "method", "options")}
)


@dataclass(frozen=True)
class Request:
    """A method with its parameters, on the series as one transaction sees them."""

    method: Method[Any]
    series: Series | None
    sources: list[Series]
    options: str
    """The parameters, spelt so that equal requests are spelt alike."""

    @classmethod
    def standing(cls, method: Method[Any], series: Series) -> "Request":
        return cls(method, series, [series], DEFAULT_OPTIONS)

    @classmethod
    def of(
        cls, session: Session, method: Method[Any], name: str | None, query: Parameters
    ) -> "Request":
        series = None if name is None else catalog.get(session, name)
        if series is not None and (reason := method.unsuited(series)):
            raise InputError(reason)
        fields = set(method.parameters.model_fields) - method.free_parameters(
            session, series, query
        )
        chosen = query.model_dump(mode="json", include=fields, exclude_defaults=True)
        return cls(
            method,
            series,
            method.sources(session, series, query),
            json.dumps(chosen, sort_keys=True),
        )

    @property
    def key(self) -> dict[str, Any]:
        scope = 0 if self.series is None else self.series.id
        return {"scope": scope, "method": self.method.name, "options": self.options}

    def find(self, session: Session) -> Analysis | None:
        return session.scalar(_BY_KEY, self.key)


def inputs_of(sources: list[Series]) -> str:
    # Results from several series name them, so there a new name is a change too.
    names = [series.name for series in sources] if len(sources) > 1 else []
    return " ".join([__version__, *(f"{one.id}:{one.revision}" for one in sources), *names])
