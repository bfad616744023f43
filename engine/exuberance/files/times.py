"""From the cells of a time column to UTC."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from exuberance.errors import InputError
from exuberance.files import day_times, stamps, zones
from exuberance.files.clocks import split_time, to_the_hour
from exuberance.files.dates import detect_order, parse_dates, split_date
from exuberance.files.notes import Notes, quote
from exuberance.files.numbers import parse_numbers
from exuberance.files.options import ReadOptions


class TimeReader:
    """Reads the times of a file's blocks alike, looking through them all where one is not enough.

    A block has the cells ``time``, and perhaps ``month``, ``day``, ``clock``, ``minute`` and
    ``second``. `style` says how ``time`` is written if it is a number; `header` may name a zone.
    """

    def __init__(
        self,
        blocks: Iterable[pd.DataFrame],
        style: str | None,
        header: str,
        options: ReadOptions,
        notes: Notes,
    ) -> None:
        self._blocks, self._style, self._options, self._notes = blocks, style, options, notes
        self._zone_name = (options.timezone or "").strip() or zones.zone_in_header(header)
        zone = zones.find_zone(self._zone_name or "UTC")
        if zone is None:
            raise InputError(
                f"{self._zone_name!r} is not a time zone; "
                "set timezone to one such as Asia/Tokyo or +09:00."
            )
        self.zone = zone

    def read(self, cells: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
        """Return naive UTC times, NaT where unreadable, and which of them happen twice.

        Those are left on the zone's clock, for `zones.localize_repeated`.
        """
        times, zoned = self._joined(cells), pd.Series(self._style == stamps.UNIX, cells.index)
        if times.dtype == object:
            times, zoned = self._from_text(times)
        local = times.where(~zoned)
        if self._zone_name and local.notna().any():
            self._notes.add(f"Times without a zone were read as {self.zone} and converted to UTC.")
            converted = zones.localize(local, self.zone)
            return converted.fillna(times), local.notna() & converted.isna()
        if (local > local.dt.normalize()).any():
            self._notes.add("Times without a zone were read as UTC; set timezone to change that.")
        return times, pd.Series(False, cells.index)

    def _joined(self, cells: pd.DataFrame) -> pd.Series:
        """Return times if they are plain numbers, and otherwise each row's parts as one text."""
        time = cells["time"]
        if "month" in cells:
            time = time + "-" + cells["month"] + ("-" + cells["day"] if "day" in cells else "")
        elif self._style:
            time = _from_numbers(time, self._style, self._notes)
        if "clock" not in cells:
            return time
        days = time if time.dtype == object else time.astype(str).fillna("").astype(object)
        days = days.map({day: day_times.NO_TIME.sub("", day) for day in days.unique()})
        return days.astype(object) + " " + self._clock(cells)

    def _clock(self, cells: pd.DataFrame) -> pd.Series:
        clock = cells["clock"]
        if "minute" in cells:
            parts = [cells[part].str.zfill(2) for part in ("minute", "second") if part in cells]
            return clock.str.cat(parts, sep=":")
        if day_times.has_numbers(clock):
            return day_times.spelled(clock, self._clock_style)
        is_dated = any(map(day_times.NO_DAY.match, clock.head(100)))
        return clock.str.replace(day_times.NO_DAY, "", regex=True) if is_dated else clock

    @cached_property
    def _clock_style(self) -> str:
        return day_times.find_style((cells["clock"] for cells in self._blocks), self._notes)

    @cached_property
    def _date_order(self) -> str:
        if self._options.date_order:
            return self._options.date_order
        lines: dict[str, int] = {}
        for cells in self._blocks:
            for line, hour in to_the_hour(self._joined(cells))[0].drop_duplicates().items():
                if split_date(day := split_time(hour)[0]):
                    lines.setdefault(day, line)
        return detect_order(lines, self._notes)

    def _from_text(self, cells: pd.Series) -> tuple[pd.Series, pd.Series]:
        """Return the times, and which of them carried a zone and so are already UTC."""
        # pandas would also take a bare year, or a number such as 2020.5, for an ISO date.
        start = cells.to_numpy().astype("U8").view("U1").reshape(-1, 8)
        times, zoned = _from_iso(cells.where((start[:, 4] == "-") & (start[:, 7] == "-"), ""))
        if (other := times.isna()).any():
            hours, rest = to_the_hour(cells[other])
            codes, _ = pd.factorize(hours)
            on_the_hour, has_zone = _from_iso(self._respell(hours.drop_duplicates()))
            times[other] = on_the_hour.to_numpy()[codes] + rest
            zoned[other] = has_zone.to_numpy()[codes]
        return times, zoned

    def _respell(self, cells: pd.Series) -> pd.Series:
        """Write times in ISO 8601, leaving empty those that are not times."""
        parts = list(map(split_time, cells.tolist()))
        written = dict.fromkeys(day for day, _, _ in parts)
        days = parse_dates(written, lambda: self._date_order, self._notes)
        offsets = {zone: _iso_offset(zone) for zone in {zone for _, _, zone in parts}}
        spelled = []
        for (day, clock, zone), line in zip(parts, cells.index, strict=True):
            offset = offsets[zone]
            known = self._options.timezone or zone == self._zone_name
            if offset is None and day in days and zone[0].isalpha() and not known:
                raise InputError(
                    f"Line {line}: the time zone {quote(zone)} has no fixed offset that is known; "
                    "set timezone to a name such as America/Chicago."
                )
            if day not in days or (offset is None and not zone[0].isalpha()):
                spelled.append("")
            else:
                spelled.append(f"{days[day]}T{clock or '00:00'}{offset or ''}")
        return pd.Series(spelled, dtype=object)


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


def _from_iso(cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    times = pd.to_datetime(cells, format="ISO8601", errors="coerce", utc=True, cache=False)
    times = times.dt.tz_convert(None).dt.as_unit("us")
    zoned = np.array(["Z" in cell or "+" in cell or "-" in cell[10:] for cell in cells.to_numpy()])
    # Years such as 0001 and 9999 are placeholders.
    return times.where(times.between("1000-01-01", "2999-12-31")), pd.Series(zoned, cells.index)


def _iso_offset(label: str) -> str | None:
    if (minutes := zones.offset_minutes(label)) is None:
        return None if label else ""
    return f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"
