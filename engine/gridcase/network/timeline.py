"""Profiles of any step and length, laid on one row of equal steps."""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import numpy as np

from gridcase.arrays import Floats, Indices
from gridcase.case.elements.profile import FileName, Profile
from gridcase.case.model import Case
from gridcase.case.sheets.clock import Clock
from gridcase.case.sheets.series import TimeTable
from gridcase.diagnostics import CaseError, Diagnostic, InvalidValueError, Key, quoted, warning
from gridcase.units.quantity import write_quantity
from gridcase.units.table import RATIO, dimension, in_base, read_unit

MOST_STEPS = 100_000_000
_UNDATED = Clock(None, False)


class Track(NamedTuple):
    """One profile with no gaps. Times are in milliseconds."""

    numbers: Floats
    dimension: str
    step: int
    start: int
    clock: Clock
    repeats: bool
    warnings: tuple[Diagnostic, ...]


def _span(milliseconds: float) -> str:
    return write_quantity(milliseconds / 1e3, "h" if milliseconds % 3.6e6 == 0 else "min")


def _places(table: TimeTable, instants: Indices, step: int, clock: Clock) -> Indices:
    """The step at which each row stands."""
    moves = np.diff(instants)
    for row in np.flatnonzero((moves <= 0) | (moves % step != 0))[:1] + 1:
        when, before = (clock.label(int(instants[each])) for each in (row, row - 1))
        message = f"{when} does not follow {before} by whole steps of {_span(step)}"
        fix = "sort the rows and remove twins; if the clock changes here, set timezone"
        raise table.error(int(row), "bad-time", message, fix)
    places: Indices = (instants - instants[0]) // step
    if places[-1] >= 2 * len(places) + 10_000:
        row = int(moves.argmax()) + 1
        message = f"most of the time is gaps; the longest ends at {clock.label(int(instants[row]))}"
        raise table.error(row, "gap", message, "check this date")
    return places


def _from_file(profile: Profile, table: TimeTable) -> Track:
    numbers, kind = table.column(profile.column or "")
    step = round(1e3 * (profile.step or 0))
    instants, clock = table.instants(profile.timezone) or (np.arange(len(numbers)) * step, _UNDATED)
    moves, counts = np.unique(abs(np.diff(instants)), return_counts=True)
    step = step or int(moves[counts.argmax()] if len(moves) else 0)
    if not step:
        message = f"{table.path} has no column of times that gives this"
        raise InvalidValueError(
            "missing-key", message, 'write times as 2026-03-01 14:30, or add step = "15 min"'
        )
    places, known = _places(table, instants, step, clock), ~np.isnan(numbers)
    found = []
    if places[-1] >= known.sum():
        has = np.zeros(places[-1] + 1, bool)
        has[places[known]] = True
        edges = np.flatnonzero(np.diff(np.r_[True, has, True])).reshape(-1, 2).tolist()
        is_filled = profile.gaps == "interpolate"
        for first, stop in edges[:20]:
            when, row = clock.label(int(instants[0]) + first * step), np.searchsorted(places, first)
            message = f"column {quoted(profile.column or '')} has no value for "
            message += f"{_span((stop - first) * step)} from {when}" + "; interpolated" * is_filled
            message += f", and {len(edges) - 20} later gaps" * (
                first == edges[:20][-1][0] < edges[-1][0]
            )
            fix = "" if is_filled else 'fill it in, or set gaps = "interpolate" on the profile'
            (said,) = table.error(int(row), "gap", message, fix).diagnostics
            found.append(replace(said, severity="warning") if is_filled else said)
        if not is_filled:
            raise CaseError(found)
        numbers = np.interp(np.arange(len(has)), places[known], numbers[known])
    opening, closing = (clock.label(int(each))[-5:] for each in (instants[0] - step, instants[-1]))
    is_daily = clock.has_dates and opening == closing == "00:00" and step < 86_400_000
    if is_daily and "stamps" not in profile.model_fields_set:
        message, fix = "these times seem to mark the ends of steps", 'set stamps = "end" or "start"'
        found += (
            replace(each, severity="warning")
            for each in table.error(None, "doubtful", message, fix).diagnostics
        )
    start = int(instants[0]) - step * (profile.stamps == "end" and clock is not _UNDATED)
    return Track(numbers, kind, step, start, clock, profile.repeat, tuple(found))


def read_track(case: Case, name: str) -> Track:
    """Raises `CaseError`. An energy becomes the mean power of its step."""
    profile = case.profile[name]
    try:
        if profile.values is not None:
            step = round(1e3 * (profile.step or 0))
            track = Track(profile.values, RATIO, step, 0, _UNDATED, profile.repeat, ())
        elif isinstance(profile.file, FileName):
            track = _from_file(profile, profile.file.table)
        else:
            raise InvalidValueError("conflict", "a profile's file is set in a case or a scenario")
    except InvalidValueError as error:
        raise CaseError([error.at(("profile", name))]) from None
    if profile.unit and track.dimension != RATIO:
        message = "the column has a unit of its own"
        raise CaseError([Diagnostic("conflict", ("profile", name, "unit"), message, "remove this")])
    if profile.unit:
        unit = read_unit(profile.unit)
        track = track._replace(numbers=in_base(track.numbers, unit), dimension=unit.dimension)
    if track.dimension == dimension("Wh"):
        track = track._replace(numbers=track.numbers * 1e3 / track.step, dimension=dimension("W"))
    return track


class Window(NamedTuple):
    """What a study asks for, in seconds; None leaves it to the profiles."""

    start: datetime | None
    duration: float | None
    step: float | None


class Timeline:
    """A value holds through its own step. An undated profile starts when the others do."""

    def __init__(self, case: Case, names: tuple[str, ...], window: Window) -> None:
        self.names, self._window = names, window
        self.tracks: list[Track] = []
        self._errors: list[Diagnostic] = []
        for name in names:
            try:
                self.tracks.append(case.derived(read_track, name))
            except CaseError as error:
                self._errors += error.diagnostics
        dated = [track for track in self.tracks if track.clock.has_dates]
        zoned = [track.clock for track in dated if track.clock.zone]
        self.clock = zoned[0] if zoned else Clock(None, bool(dated or window.start))
        starts = [self._on_clock(track) for track in self.tracks]
        origin = max(
            (s for s, t in zip(starts, self.tracks, strict=True) if t.clock.has_dates), default=None
        )
        self.start = self.clock.instant(window.start) if window.start else origin or 0
        origin = self.start if origin is None else origin
        self._leads = [
            self.start - start - origin * (not track.clock.has_dates)
            for start, track in zip(starts, self.tracks, strict=True)
        ]
        self._left = [
            len(t.numbers) * t.step - x for t, x in zip(self.tracks, self._leads, strict=True)
        ]
        once = [left for left, t in zip(self._left, self.tracks, strict=True) if not t.repeats]
        self.length = round(1e3 * (window.duration or 0)) or max(once or self._left, default=0)
        steps = (*(track.step for track in self.tracks), round(1e3 * (window.step or 0)))
        self.step = math.gcd(*steps, *self._leads, self.length) or 1
        self.count = self.length // self.step
        self._groups: list[tuple[int, int, Indices, Floats]] = []

    def _on_clock(self, track: Track) -> int:
        """A file with no zone is taken to start on the wall clock of one that has."""
        if not track.clock.has_dates or track.clock.zone:
            return track.start
        return self.clock.instant(datetime.fromisoformat(track.clock.label(track.start)))

    def problems(self, study: Key) -> Iterator[Diagnostic]:
        yield from self._errors
        if self._errors:
            return
        for name, track, lead, left in zip(
            self.names, self.tracks, self._leads, self._left, strict=True
        ):
            yield from track.warnings
            if track.repeats:
                continue
            if lead < 0 or left < self.length:
                first, last = (self.clock.label(self.start + each) for each in (-lead, left))
                message = f"this runs from {first} to {last}, and the study from {self.label(0)}"
                message += f" to {self.label(self.count)}"
                fix = "set repeat = true on it, or start and duration on the study"
                yield Diagnostic("conflict", ("profile", name), message, fix)
            elif lead > 0 and not self._window.start:
                message = f"the first {_span(lead)} are left out, as another profile starts later"
                yield warning("unused", ("profile", name), message, "set start on the study")
        if self.length <= 0:
            fix = 'give something a profile, or set duration = "… h"'
            yield Diagnostic("missing-data", study, "there is no time to go through", fix)
        elif self.count > MOST_STEPS or self.length > 1e13:
            message = f"{self.count:,} steps of {self.step / 1e3:g} s are over the limit"
            yield Diagnostic("limit", study, message, "check the profiles' steps, and duration")

    @property
    def seconds(self) -> float:
        return self.step / 1e3

    def label(self, step: int) -> str:
        return self.clock.label(self.start + step * self.step)

    def values(self, first: int, stop: int) -> Floats:
        """A row for each profile, and a column for each of these steps."""
        if not self._groups:
            alike: dict[tuple[int, int, int], list[int]] = {}
            for row, track in enumerate(self.tracks):
                alike.setdefault((track.step, self._leads[row], len(track.numbers)), []).append(row)
            self._groups = [
                (step, lead, np.array(rows), np.array([self.tracks[row].numbers for row in rows]))
                for (step, lead, _), rows in alike.items()
            ]
        values, times = (
            np.empty((len(self.tracks), stop - first)),
            np.arange(first, stop) * self.step,
        )
        for step, lead, rows, numbers in self._groups:
            places = (times + lead) // step % numbers.shape[1]
            is_run = (np.diff(places) == 1).all()
            values[rows] = numbers[:, places[0] : places[-1] + 1] if is_run else numbers[:, places]
        return values
