"""The ``analyze`` command."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from rich.console import Console
from rich.progress import Progress
from typer import Argument, Option

import exuberance as ex
from exuberance.explosive.replicas import RECIPES
from exuberance.explosive.running import STATISTICS
from exuberance.files import Reading, ReadOptions
from exuberance_server.analyses.methods import BSADF, DRIFT_BURSTS, METHODS, PANEL, Method
from exuberance_server.analyses.methods.lppl import with_yields
from exuberance_server.cli import options
from exuberance_server.series.history import bar_size


def _parameter(text: str, *names: str) -> Any:
    return Option(*names, help=text, rich_help_panel="The method's parameters")


def analyze(
    files: Annotated[
        list[Path], Argument(help="A CSV file of prices or trades; several for panel.")
    ],
    method: Annotated[
        str | None,
        Option(
            help=f"{', '.join([*METHODS, *STATISTICS])}. By default bsadf, or as the files suit."
        ),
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
        Path | None, _parameter("For lppl: a file of yearly required returns, in percent.")
    ] = None,
    date: Annotated[
        str | None, _parameter("For lppl: show the fits that end on this date.")
    ] = None,
    inference: Annotated[str | None, _parameter(f"{', '.join(RECIPES)}.")] = None,
    lags: Annotated[str | None, _parameter("A number, bic or aic.")] = None,
    seed: Annotated[int | None, _parameter("Of the bubble-free replicas.")] = None,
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
) -> None:
    """Run a detector on a file, without a server."""
    if method is not None and method not in METHODS and method not in STATISTICS:
        raise ex.InputError(
            f"There is no method {method!r}; choose from {', '.join([*METHODS, *STATISTICS])}."
        )
    hints = ReadOptions(
        kind, time_column, price_column, columns, date_order, decimal, timezone, encoding
    )
    readings = [options.read_with_notes(file, hints) for file in files]
    chosen = _method(method, readings)
    flags = {
        "levels": levels,
        "since": since,
        "as_of": as_of,
        "inference": inference,
        "lags": lags,
        "seed": seed,
    }
    parameters = _parameters(
        chosen, flags | {"test": method if method in STATISTICS else None}, settings or []
    )
    prices = _prices(readings[0])
    if chosen is PANEL:
        prices = ex.align(
            {str(file): _prices(one) for file, one in zip(files, readings, strict=True)}
        )
    prices = prices.loc[parameters.since : parameters.as_of]
    if readings[0].kind == "trades" and chosen not in (DRIFT_BURSTS, PANEL) and len(prices):
        size = bar_size((prices.index[-1] - prices.index[0]).total_seconds())
        prices = prices.resample(f"{size}s", origin="epoch").last().dropna().iloc[:-1]
    if ratio_to or ratio_column:
        if chosen is PANEL:
            raise ex.InputError("A panel takes no ratio. Analyse one file at a time.")
        divisor = options.read_with_notes(
            ratio_to or files[0], replace(hints, price_column=ratio_column)
        )
        prices = ex.ratio(prices, _prices(divisor))
    # Unlike the server, the command takes every row unless told otherwise.
    prices = (
        prices.iloc[-parameters.lookback :] if "lookback" in parameters.model_fields_set else prices
    )
    if (yields or date) and chosen.name != "lppl":
        raise ex.InputError("--yields and --date belong to --method lppl.")
    if yields:
        prices = with_yields(
            prices, _prices(options.read_with_notes(yields, ReadOptions("prices")))
        )
    result = _run(chosen, chosen.tested(prices, parameters), parameters)
    if date and isinstance(result, ex.LPPLConfidence):
        result = result.at(date)
    print(json.dumps(result.to_dict()) if as_json else result.summary())
    if html is not None:
        try:
            result.plot(logged=not parameters.levels).write_html(html)
        except OSError as error:
            raise ex.InputError(f"Cannot write {html}: {error.strerror}.") from error


def _method(name: str | None, readings: list[Reading]) -> Method[Any]:
    if len(readings) > 1:
        if name not in (None, PANEL.name):
            raise ex.InputError(f"{name} takes one file. Only panel takes several.")
        return PANEL
    if name is None and readings[0].kind == "trades":
        return DRIFT_BURSTS
    return METHODS.get(name or "", BSADF)


def _parameters(method: Method[Any], flags: dict[str, Any], settings: list[str]) -> Any:
    given = {name: value for name, value in flags.items() if value is not None}
    given |= {
        name.replace("-", "_"): value
        for name, _, value in (text.partition("=") for text in settings)
    }
    # These name stored series; here, files take their place.
    known = set(method.parameters.model_fields) - {"ratio_to", "required_return", "series"}
    if unknown := sorted(set(given) - known):
        raise ex.InputError(
            f"{method.name} has no parameter {unknown[0]!r}; it has {', '.join(sorted(known))}."
        )
    return method.parameters(**given)


def _prices(reading: Reading) -> pd.Series:
    return reading.frame["price" if reading.kind == "trades" else "close"]


def _run(method: Method[Any], y: Any, parameters: Any) -> ex.Result:
    console, threads = Console(stderr=True), options.settings_from().threads
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(f"{method.label} (the first run compiles its kernels)", total=None)
        return method.run(
            y, parameters, threads, lambda done: bar.update(task, total=1, completed=done)
        )
