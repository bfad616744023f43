"""From the cells of a time column to UTC."""

import re
from functools import cache

import numpy as np
import pandas as pd

from exuberance.errors import InputError
from exuberance.files import stamps, zones
from exuberance.files.dates import parse_dates, split_date
from exuberance.files.notes import Notes, quote
from exuberance.files.numbers import parse_numbers
from exuberance.files.options import ReadOptions

_CLOCK = re.compile(
    r"(?<![\d:])(\d\d?):(\d\d)(?::(\d\d)(?:[.,:](\d+))?)? ?(?:([ap])\.?m\.?)? ?", re.IGNORECASE
)


def is_date(cell: str) -> bool:
    """Whether the cell spells a date, with or without a time, other than as one number."""
    if len(cell) > 80 or cell.replace(".", "", 1).isdecimal():
        return False
    day, _, zone = _split(cell)
    return split_date(day) is not None and re.fullmatch(r"[\w/ ]*([-+][\d:]+)?", zone) is not None


def is_clock(cell: str) -> bool:
    """Whether the cell is a time of day alone."""
    day, clock, _ = _split(cell)
    return bool(clock) and not day


def parse_times(
    cells: pd.Series,
    clock: pd.Series | None,
    style: str | None,
    options: ReadOptions,
    notes: Notes,
) -> pd.Series:
    """Return naive UTC times, NaT where unreadable, for named cells indexed by line.

    `clock` holds the times of day if they have a column of their own, and `style` says how the
    cells write a time if they are numbers.
    """
    header = f"{cells.name} {'' if clock is None else clock.name}"
    zone_name = (options.timezone or "").strip() or zones.zone_in_header(header)
    zone = zones.find_zone(zone_name or "UTC")
    if zone is None:
        raise InputError(
            f"{zone_name!r} is not a time zone; set timezone to one such as Asia/Tokyo or +09:00."
        )
    times = _from_numbers(cells, style, notes) if style else None
    if clock is not None:
        days = cells if times is None else times.astype(str).fillna("").astype(object)
        cells, times = days + " " + _with_colons(clock), None
    zoned = pd.Series(style == stamps.UNIX, cells.index)
    if times is None:
        times, zoned = _from_text(cells, options, notes)
    local = times.where(~zoned)
    if zone_name and local.notna().any():
        notes.add(f"Times without a zone were read as {zone} and converted to UTC.")
        return times.where(zoned, zones.localize(local, zone))
    if (local > local.dt.normalize()).any():
        notes.add("Times without a zone were read as UTC; set timezone to change that.")
    return times


def _with_colons(clock: pd.Series) -> pd.Series:
    digits = clock[clock.str.isdecimal()]
    if digits.empty:
        return clock
    longest = digits.str.len().max()
    # Zeros in front are often lost, so the longest cell tells hours from HHMM and HHMMSS.
    full = digits.str.zfill(longest + longest % 2).str.ljust(6, "0")
    return clock.mask(
        clock.str.isdecimal(), full.str[:2] + ":" + full.str[2:4] + ":" + full.str[4:]
    )


def _from_numbers(cells: pd.Series, style: str, notes: Notes) -> pd.Series:
    if style not in (stamps.UNIX, stamps.SPREADSHEET):
        return stamps.from_digits(cells, style)
    first = cells.head(1000)
    rounded = first[first.str.fullmatch(r"\d[.,]\d{1,6}[eE]\+?\d+")]
    if len(rounded) > len(first) / 2:
        raise InputError(
            f"Line {rounded.index[0]}: the time {quote(rounded.iloc[0])} has lost its last digits, "
            "as happens in a spreadsheet; export the file again, or set time_column."
        )
    comma = first.str.fullmatch(r"\d+,\d+|\d+(\.\d{3}){2,}").any()
    values = parse_numbers(cells.to_numpy(), "," if comma else ".")
    if style == stamps.SPREADSHEET:
        notes.add("Times were read as spreadsheet day numbers, counted from 30 December 1899.")
        return pd.Series(stamps.from_spreadsheet(values), cells.index)
    times, unit = stamps.from_unix(values)
    notes.add(f"Times were read as Unix time in {unit}.")
    return pd.Series(times, cells.index)


def _from_text(cells: pd.Series, options: ReadOptions, notes: Notes) -> tuple[pd.Series, pd.Series]:
    """Return the times, and which of them carried a zone and so are already UTC."""
    # pandas would also take a bare year, or a number such as 2020.5, for an ISO date.
    start = cells.to_numpy().astype("U8").view("U1").reshape(-1, 8)
    iso = cells.where((start[:, 4] == "-") & (start[:, 7] == "-"), "")
    times = _from_iso(iso)
    if (other := times.isna()).any():
        iso[other] = _respell(cells[other], options, notes)
        times[other] = _from_iso(iso[other])
    zoned = ["Z" in cell or "+" in cell or "-" in cell[10:] for cell in iso.to_numpy()]
    return times, pd.Series(zoned, cells.index, bool)


def _from_iso(cells: pd.Series) -> pd.Series:
    times = pd.to_datetime(cells, format="ISO8601", errors="coerce", utc=True, cache=False)
    times = times.dt.tz_convert(None).dt.as_unit("us")
    # Years such as 0001 and 9999 are placeholders.
    return times.where(times.between("1000-01-01", "2999-12-31"))


def _respell(cells: pd.Series, options: ReadOptions, notes: Notes) -> pd.Series:
    """Write times in ISO 8601, leaving empty those that are not times."""
    codes, distinct = pd.factorize(cells.to_numpy())
    lines = cells.index[np.unique(codes, return_index=True)[1]]
    parts = [_split(cell) if len(cell) <= 80 else ("", "", "") for cell in distinct]
    first_lines: dict[str, int] = {}
    for (day, _, _), line in zip(parts, lines, strict=True):
        first_lines.setdefault(day, line)
    days = parse_dates(first_lines, options.date_order, notes)
    suffix = cache(_iso_offset)
    spelled = []
    for (day, clock, zone), line in zip(parts, lines, strict=True):
        offset = suffix(zone)
        if offset is None and day in days and zone[0].isalpha() and not options.timezone:
            raise InputError(
                f"Line {line}: the time zone {quote(zone)} has no fixed offset that is known; "
                "set timezone to a name such as America/Chicago."
            )
        if day not in days or (offset is None and not zone[0].isalpha()):
            spelled.append("")
        else:
            spelled.append(f"{days[day]}T{clock or '00:00'}{offset or ''}")
    return pd.Series(np.array(spelled, object)[codes], cells.index, object)


def _iso_offset(label: str) -> str | None:
    if (minutes := zones.offset_minutes(label)) is None:
        return None if label else ""
    return f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"


def _split(cell: str) -> tuple[str, str, str]:
    """Split a cell into its date as written, its 24-hour time and its zone."""
    found = _CLOCK.search(cell) if ":" in cell else None
    if not found:
        if found := re.fullmatch(r"(\d{8})[T ](\d\d)(\d\d)(\d\d)(\d{3})?(Z?)", cell):
            return found[1], f"{found[2]}:{found[3]}:{found[4]}.{found[5] or 0}", found[6]
        return cell.strip().removesuffix(" UTC"), "", ""
    hour, minute, second, fraction, half = found.groups()
    if half:
        hour = str(int(hour) % 12 + 12 * (half in "pP"))
    day, zone = cell[: found.start()].rstrip("TD ,_-"), cell[found.end() :].strip()
    if len(zone) > 3:
        # The year may follow the time, and a zone's long name may follow its offset.
        zone = re.sub(r" ?\(.*\)$|\[.*\]$|(?<=\d) [A-Z]+$", "", zone)
        if year := re.search(r"(?:^| )(\d{4})$", zone):
            day, zone = f"{day} {year[1]}", zone[: year.start()]
    return day, f"{hour:0>2}:{minute}:{second or '00'}.{(fraction or '0')[:6]}", zone
