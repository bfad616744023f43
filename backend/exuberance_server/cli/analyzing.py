"""The ``analyze`` command."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from rich.console import Console
from rich.progress import Progress
from typer import Argument, Option

import exuberance as ex
from exuberance.explosive.replicas import RECIPES
from exuberance.files import ReadOptions
from exuberance_server.analyses.methods import BSADF, DRIFT_BURSTS, METHODS, PANEL, Method
from exuberance_server.analyses.methods.files import Files, prices_in
from exuberance_server.cli import options

_NAMES = METHODS | {alias: method for method in METHODS.values() for alias in method.aliases}


def _parameter(text: str, *names: str) -> Any:
    return Option(*names, help=text, rich_help_panel="The method's parameters")


def analyze(
    files: Annotated[
        list[Path], Argument(help="A file of prices or trades; several for panel or herding.")
    ],
    method: Annotated[
        str | None,
        Option(help=f"{', '.join(_NAMES)}. By default bsadf, or as the files suit."),
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print the whole result as JSON.")] = False,
    html: Annotated[Path | None, Option(help="Write the charts to a self-contained page.")] = None,
    levels: Annotated[bool | None, _parameter("Test prices, not their logs.", "--levels")] = None,
    since: Annotated[str | None, _parameter("Use no price before this date or time.")] = None,
    as_of: Annotated[str | None, _parameter("Use no price after this date or time.")] = None,
    ratio_to: Annotated[Path | None, _parameter("Divide by the prices in this file.")] = None,
    ratio_column: Annotated[
        str | None, _parameter("Divide by this column, of that file or this.")
    ] = None,
    yields: Annotated[
        Path | None,
        _parameter("Yearly yields in percent: a required return, or a risk-free rate."),
    ] = None,
    date: Annotated[
        str | None, _parameter("For lppl: show the fits that end on this date.")
    ] = None,
    inference: Annotated[str | None, _parameter(f"{', '.join(RECIPES)}.")] = None,
    lags: Annotated[str | None, _parameter("A number, bic or aic.")] = None,
    seed: Annotated[
        int | None, _parameter("Of the bubble-free replicas, or of the sampler.")
    ] = None,
    settings: Annotated[
        list[str] | None, _parameter("Any other that the API takes, as name=value.", "--set")
    ] = None,
    kind: options.FileKind = None,
    time_column: options.Column = None,
    price_column: options.Column = None,
    columns: options.Columns = None,
    date_order: options.Order = None,
    decimal: options.Decimal = None,
    timezone: options.Timezone = None,
    encoding: options.Encoding = None,
    table: options.Table = None,
    symbol: options.Symbol = None,
) -> None:
    """Run a detector on a file, without a server."""
    if method is not None and method not in _NAMES:
        raise ex.InputError(f"There is no method {method!r}; choose from {', '.join(_NAMES)}.")
    hints = ReadOptions(
        kind,
        time_column,
        price_column,
        columns,
        date_order,
        decimal,
        timezone,
        encoding,
        table,
        symbol,
    )
    read = _read(files, hints, ratio_to, ratio_column, yields)
    chosen = _method(method, read)
    _refuse_others_flags(
        chosen,
        {
            "--ratio-to": ratio_to,
            "--ratio-column": ratio_column,
            "--yields": yields,
            "--date": date,
        },
    )
    flags = {
        "levels": levels,
        "since": since,
        "as_of": as_of,
        "inference": inference,
        "lags": lags,
        "seed": seed,
        **chosen.aliases.get(method or "", {}),
    }
    parameters = _parameters(chosen, flags, settings or [])
    result = _run(chosen, chosen.tested(chosen.gather(read, parameters), parameters), parameters)
    if date:
        result = chosen.on_date(result, date)
    print(json.dumps(result.to_dict()) if as_json else result.summary())
    if html is not None:
        try:
            result.plot(logged=not parameters.levels).write_html(html)
        except OSError as error:
            raise ex.InputError(f"Cannot write {html}: {error.strerror}.") from error


def _read(
    files: list[Path],
    hints: ReadOptions,
    ratio_to: Path | None,
    ratio_column: str | None,
    yields: Path | None,
) -> Files:
    own = hints if ratio_to else replace(hints, ratio_column=ratio_column)
    readings = {str(file): options.read_with_notes(file, own) for file in files}
    divisor = None
    if ratio_to:
        other = replace(hints, price_column=ratio_column)
        divisor = prices_in(options.read_with_notes(ratio_to, other))
    elif ratio_column:
        divisor = readings[str(files[0])].frame["divisor"].dropna()
    rates = yields and prices_in(options.read_with_notes(yields, ReadOptions("prices")))
    return Files(readings, divisor, rates)


def _method(name: str | None, files: Files) -> Method[Any]:
    first, *others = files.readings.values()
    if name is None:
        return PANEL if others else DRIFT_BURSTS if first.kind == "trades" else BSADF
    if others and _NAMES[name].per_series:
        several = " and ".join(one.name for one in METHODS.values() if not one.per_series)
        raise ex.InputError(f"{name} takes one file. Only {several} take several.")
    return _NAMES[name]


def _refuse_others_flags(method: Method[Any], flags: dict[str, Any]) -> None:
    for flag, value in flags.items():
        if value and flag not in method.flags:
            takers = ", ".join(one.name for one in METHODS.values() if flag in one.flags)
            raise ex.InputError(f"{method.name} takes no {flag}. It belongs to --method {takers}.")


def _parameters(method: Method[Any], flags: dict[str, Any], settings: list[str]) -> Any:
    given = {name: value for name, value in flags.items() if value is not None}
    given |= {
        name.replace("-", "_"): value
        for name, _, value in (text.partition("=") for text in settings)
    }
    # These name stored series; here, files take their place.
    known = set(method.parameters.model_fields) - {"ratio_to", "series", method.yields_parameter}
    if unknown := sorted(set(given) - known):
        raise ex.InputError(
            f"{method.name} has no parameter {unknown[0]!r}; it has {', '.join(sorted(known))}."
        )
    return method.parameters(**given)


def _run(method: Method[Any], y: Any, parameters: Any) -> ex.Result:
    console, threads = Console(stderr=True), options.settings_from().threads
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(f"{method.label} (the first run compiles its kernels)", total=None)
        return method.run(
            y, parameters, threads, lambda done: bar.update(task, total=1, completed=done)
        )
