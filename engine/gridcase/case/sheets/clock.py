"""Dates and times as people spell them, and the instants that a column of them stands for."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import NamedTuple

import numpy as np

from gridcase.arrays import Indices
from gridcase.diagnostics import InvalidValueError, quoted

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_POLISH = ("sty", "lut", "mar", "kwi", "maj", "cze", "lip", "sie", "wrz", "paź", "lis", "gru")
_PART = r"([0-9]{1,4}|[^\W\d_]{3,12})"
_DATE = rf"{_PART}([-./ ]){_PART},?[-./ ]\s*([0-9]{{1,4}})(?![0-9:])"
_TIME = r"([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}(?:[.,][0-9]+)?))?\s*([ap]m)?"
STAMP = re.compile(
    rf"(?i)(?:{_DATE}[ ,T]*)?(?:{_TIME}\s*(Z|UTC|[-+][0-9]{{2}}:?(?:[0-9]{{2}})?)?)?"
)
_NO_DATE = datetime(1900, 1, 1)
_HOME = "Europe/Warsaw"
"""Its clock changes are recognised without being asked for; most of Europe shares them."""


class Clock(NamedTuple):
    """Instants are whole milliseconds from 1970, in UTC or else on the file's own clock."""

    zone: tzinfo | None
    has_dates: bool

    def label(self, instant: int) -> str:
        moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=instant)
        local = moment.astimezone(self.zone or UTC)
        time = local.time().isoformat("minutes" if instant % 60_000 == 0 else "auto")
        if not self.has_dates:
            return f"day {instant // 86_400_000 + 1} {time}"
        return f"{local.date()} {time}" + " (again)" * local.fold

    def instant(self, moment: datetime) -> int:
        if not self.has_dates:
            return (moment.replace(tzinfo=None) - _NO_DATE) // timedelta(milliseconds=1)
        return round(1e3 * moment.replace(tzinfo=moment.tzinfo or self.zone or UTC).timestamp())


class RowError(InvalidValueError):
    def __init__(self, row: int, code: str, message: str, fix: str = "") -> None:
        super().__init__(code, message, fix)
        self.row = row


def _month(word: str) -> int:
    if word.isdigit():
        return int(word)
    return (_MONTHS + _POLISH).index(word[:3].lower()) % 12 + 1


def read_moment(text: str, day_first: bool = True) -> datetime:
    """Raises `ValueError`. 24:00 is the end of its day."""
    parts = STAMP.fullmatch(text)
    if not text or not parts:
        raise ValueError(text)
    first, mark, second, third, hour, minute, seconds, noon, offset = parts.groups()
    day = _NO_DATE
    if first and first.isdigit() and len(first) == 4:
        day = datetime(int(first), _month(second), int(third))
    elif first:
        is_day = first.isdigit() and (day_first or mark == "." or not second.isdigit())
        number, month = (first, second) if is_day else (second, first)
        day = datetime(int(third) + 2000 * (len(third) < 3), _month(month), int(number))
    hours = int(hour or 0) % (12 if noon else 100) + 12 * (str(noon).lower() == "pm")
    since = timedelta(
        hours=hours, minutes=int(minute or 0), seconds=float((seconds or "0").replace(",", "."))
    )
    if (
        int(minute or 0) > 59
        or (first and since > timedelta(days=1))
        or not 1900 <= day.year < 2200
    ):
        raise ValueError(text)
    if not offset:
        return day + since
    digits = re.sub("[^0-9]", "", offset).ljust(4, "0")
    shift = timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
    return (day + since).replace(tzinfo=timezone(-shift if offset[0] == "-" else shift))


def zone_of(name: str) -> tzinfo:
    from zoneinfo import ZoneInfo

    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        fix = f'write a name such as "{_HOME}", or "UTC"'
        raise InvalidValueError("unknown-name", f"{quoted(name)} is no time zone", fix) from None


def _moments(texts: Sequence[str], day_first: bool) -> list[datetime]:
    moments = []
    for row, text in enumerate(texts):
        try:
            moments.append(read_moment(text, day_first))
        except ValueError:
            message = f"{quoted(text)} is no date and time"
            raise RowError(row, "bad-time", message, "write it as 2026-03-01 14:30") from None
    return moments


def _instants(moments: list[datetime], clock: Clock) -> Indices:
    """A wall time that comes again, or goes back, is in the hour that the clock repeats."""
    instants = [clock.instant(moments[0])]
    for moment in moments[1:]:
        instant = clock.instant(moment)
        if instant <= instants[-1]:
            later = instant + (instants[-1] - instant) // 86_400_000 * 86_400_000 + 86_400_000
            is_midnight = not clock.has_dates and later - instants[-1] < 43_200_000
            instant = later if is_midnight else clock.instant(moment.replace(fold=1))
        instants.append(instant)
    return np.array(instants, np.int64)


def _irregular(instants: Indices) -> int:
    steps = np.diff(instants)
    return int(np.count_nonzero(steps != np.median(steps))) if len(steps) else 0


def read_instants(texts: Sequence[str], zone: tzinfo | None) -> tuple[Indices, Clock]:
    """Of the readings that the texts allow, the one with even steps. Raises `RowError`."""
    readings, errors = [], []
    for day_first in (True, False):
        try:
            moments = _moments(texts, day_first)
        except RowError as error:
            errors.append(error)
            continue
        clock = Clock(zone or moments[0].tzinfo, moments[0].year > _NO_DATE.year)
        instants = _instants(moments, clock)
        if clock.zone is None and clock.has_dates and _irregular(instants):
            summer = Clock(zone_of(_HOME), True)
            if _irregular(shifted := _instants(moments, summer)) < _irregular(instants):
                instants, clock = shifted, summer
        readings.append((instants, clock))
        if re.match("[0-9]{4}", texts[0]):
            break
    if not readings:
        raise max(errors, key=lambda error: error.row)
    readings.sort(key=lambda reading: _irregular(reading[0]))
    (best, _), (other, _) = readings[0], readings[-1]
    if _irregular(best) == _irregular(other) and (best != other).any():
        row = int((best != other).argmax())
        message = f"{quoted(texts[row])} can be read with the day or with the month first"
        raise RowError(row, "ambiguous-date", message, "write dates as 2026-03-01")
    return readings[0]
