"""The losses of an operator's network that do not depend on its load, from an inventory."""

import math
from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np

from gridcase import working
from gridcase.arrays import Number
from gridcase.case.elements.bus import in_per_unit
from gridcase.case.elements.inventory import Inventory
from gridcase.case.fields import Measure
from gridcase.case.model import Case
from gridcase.case.validation import unknown_name
from gridcase.diagnostics import CaseError, Diagnostic, Key, has_errors, quoted
from gridcase.network.geometry import distances
from gridcase.network.timeline import Timeline
from gridcase.physics import fixed_losses as formulas
from gridcase.physics import overhead
from gridcase.physics.line import dielectric_conductance, susceptance
from gridcase.physics.losses import energy
from gridcase.physics.power import SQRT3, shunt_power
from gridcase.result.tables import TOTAL, Column, StudyResult, Table, optional, totals
from gridcase.studies.job import Job, Others, StudySettings
from gridcase.studies.window import WindowKeys
from gridcase.units.table import RATIO, dimension

STARTER = """\
format = 1
title = "A district's fixed losses in a year"

[inventory]
"250 kVA" = { un = "15.75 kV", count = 140, p_fe = "425 W", u = "15.4 kV" }
"MV overhead" = { un = "15 kV", length = "610 km", leakage = "15 kV" }
"MV cable" = { un = "15 kV", length = "95 km", c = "0.27 uF/km", tan_delta = 0.004 }

[profile]                        # or file = "weather.csv" with column = "humidity"
damp = { step = "2190 h", values = [92, 72, 68, 85], unit = "%" }

[study.year]
kind = "fixed_losses"
humidity = "damp"                # a profile's name, or one value
air_temperature = "8 degC"

[expect.year]                    # `gridcase check` holds the result against these
total.energy_loss = "< 1 GWh"
"""

_WEATHER = {
    "humidity": ("%", 0, 1),
    "air_temperature": ("degC", -90, 70),
    "air_pressure": ("hPa", 5e4, 12e4),
}
"""Each one's unit and range."""
_NEEDS = {
    "110 kV": ("humidity",),
    "15 kV": ("humidity", "air_temperature"),
    "400 V": tuple(_WEATHER),
}
_BLOCK = 2**16


class _ValueOrProfile(Measure):
    def read(self, value: object) -> Any:
        is_name = isinstance(value, str) and not value.lstrip("-−+ ")[:1].isdigit()
        return value if is_name else super().read(value)


class Settings(StudySettings, WindowKeys):
    """Core, corona, leakage and dielectric losses of the `inventory` over a time."""

    humidity: Annotated[float | str, _ValueOrProfile("%")] | None = None
    """Relative humidity: one value, or the name of a profile."""
    air_temperature: Annotated[float | str, _ValueOrProfile("degC")] | None = None
    """Of the air, likewise."""
    air_pressure: Annotated[float | str, _ValueOrProfile("hPa")] | None = None
    """Of the air, likewise."""


def _groups(case: Case) -> dict[str, Inventory]:
    return {name: group for name, group in case.inventory.items() if group.in_service}


def _timeline(job: Job[Settings]) -> Timeline:
    given = [getattr(job.settings, key) for key in _WEATHER] + [
        g.profile for g in _groups(job.case).values()
    ]
    names, window = (
        tuple(dict.fromkeys(each for each in given if isinstance(each, str))),
        job.settings.window(),
    )
    window = window if names or window.duration else window._replace(duration=8760 * 3600.0)
    return job.case.derived(Timeline, names, window)


def needs(job: Job[Settings]) -> Iterator[Diagnostic]:
    case, settings, found = job.case, job.settings, []
    if not case.section("inventory"):
        yield Diagnostic("missing-data", job.key(), "the case has no [inventory]", "add one")
    for key in _WEATHER:
        if isinstance(name := getattr(settings, key), str) and name not in case.section("profile"):
            found.append(unknown_name(job.key(key), "profile", name, case.section("profile")))
    for name, group in _groups(case).items():
        wanted = (
            *_NEEDS.get(group.leakage or "", ()),
            *("air_temperature", "air_pressure") * bool(group.corona_surface),
        )
        for key in (key for key in dict.fromkeys(wanted) if not settings.given(key)):
            message = f"inventory {quoted(name)} needs this"
            found.append(
                Diagnostic("missing-key", job.key(key), message, "give a value or a profile")
            )
        test = group.measured
        if (
            test
            and group.c
            and group.tan_delta is None
            and abs(test.frequency / case.frequency - 1) > 0.25
        ):
            message = (
                f"tan δ at {test.frequency:g} Hz says nothing of that at {case.frequency:g} Hz"
            )
            found.append(
                Diagnostic("conflict", ("inventory", name, "measured"), message, "add tan_delta")
            )
    if case.is_whole and not found:
        found += _timeline(job).problems(job.key())
    yield from found
    if case.is_whole and not has_errors(found):
        yield from _profile_problems(job)


def _profile_problems(job: Job[Settings]) -> Iterator[Diagnostic]:
    timeline = _timeline(job)
    tracks = dict(zip(timeline.names, timeline.tracks, strict=True))
    for key, (unit, low, high) in _WEATHER.items():
        given = getattr(job.settings, key)
        values = tracks[given].numbers if isinstance(given, str) else np.array([given or low])
        fix = f'check its unit, which a profile takes as unit = "{unit}"'
        if isinstance(given, str) and tracks[given].dimension != dimension(unit):
            yield Diagnostic(
                "wrong-unit", job.key(key), f"profile {quoted(given)} is no {key}", fix
            )
        elif values.min() < low or values.max() > high:
            yield Diagnostic("out-of-range", job.key(key), f"no weather has this {key}", fix)
    for name, group in _groups(job.case).items():
        if track := tracks.get(group.profile or ""):
            share = track.numbers / (group.un if track.dimension == "V" else 1)
            if track.dimension not in (RATIO, "V") or share.min() < 0 or share.max() > 1.5:
                message = "this must give voltages from 0 to 1.5 times un, or factors on u"
                yield Diagnostic("out-of-range", ("inventory", name, "profile"), message)


def _on_curve(group: Inventory, key: Key, x: Number) -> Number:
    along, values = np.array(getattr(group, str(key[-1]))).T
    if np.min(x) < along[0] or np.max(x) > along[-1]:
        met = f"{np.min(x):.4g} to {np.max(x):.4g}"
        message = f"this covers {along[0]:g} to {along[-1]:g}, and the study meets {met}"
        raise CaseError([Diagnostic("out-of-range", key, message, "add points")])
    return np.interp(x, along, values)


def _tower(group: Inventory) -> dict[str, float]:
    """Geometric means: between the phases, to their own images, and to each other's."""
    if not group.positions:
        return {}
    between, images, pairs = (
        distances(group.positions),
        distances(group.positions, True),
        np.triu_indices(3, 1),
    )
    means = (between[pairs], images.diagonal(), images[pairs])
    return dict(
        zip(
            ("spacing", "to_own_images", "to_other_images"),
            map(overhead.geometric_mean, means),
            strict=True,
        )
    )


def _constants(group: Inventory, show: working.Show) -> dict[str, float]:
    found, test = _tower(group), group.measured
    if group.p_fe:
        found["r_fe"] = show(
            "RFe [kohm]", formulas.core_resistance, group.un, group.p_fe, p_fe="ΔP₀ [W]"
        )
    if test:
        found["tan_delta_measured"] = show(
            "tan δ",
            formulas.measured_tan_delta,
            test.frequency,
            test.r,
            test.c,
            resistance="R [Mohm]",
            capacitance="C [nF]",
        )
    return found


def _losses(
    name: str,
    group: Inventory,
    own: dict[str, float],
    u: Number,
    air: dict[str, Any],
    frequency: float,
) -> Iterator[tuple[str, Number]]:
    """In watts, by cause."""
    length, humidity, temperature = group.length or 0.0, air["humidity"], air["air_temperature"]
    if group.p_fe:
        yield "core", group.count * formulas.core_loss(u, own["r_fe"])
    if group.corona_surface:
        radius, spacing = (group.diameter or 0) / 2, own["spacing"]
        factor = group.corona_surface * overhead.air_density(air["air_pressure"], temperature)
        onset = overhead.corona_onset(factor, radius, spacing, radius)
        f = _on_curve(group, ("inventory", name, "corona_curve"), u / SQRT3 / onset)
        yield "corona", length * formulas.peterson_loss(u / SQRT3, frequency, f, spacing, radius)
    if group.leakage == "110 kV":
        yield "leakage", length * formulas.leakage_110_kv(u, humidity, group.leakage_exponent)
    elif group.leakage == "15 kV":
        yield "leakage", length * formulas.leakage_15_kv(u, humidity, temperature)
    elif group.leakage:
        fw, ft = (
            _on_curve(group, ("inventory", name, f"{key.removeprefix('air_')}_curve"), air[key])
            for key in ("humidity", "air_temperature")
        )
        density = formulas.relative_density(
            group.density_constant, air["air_pressure"], temperature
        )
        yield "leakage", length * formulas.leakage_400_v(u, density, fw, ft, group.leakage_exponent)
    if group.c is not None:
        tan_delta = own["tan_delta_measured"] if group.tan_delta is None else group.tan_delta
        yield (
            "dielectric",
            shunt_power(
                dielectric_conductance(susceptance(group.c * length, frequency), tan_delta), u
            ),
        )


def solve(job: Job[Settings], _others: Others) -> StudyResult:
    timeline, groups = _timeline(job), _groups(job.case)
    constants = [
        *map(_constants, groups.values(), working.on("The groups", "inventory", [*groups]).each())
    ]
    energies = {
        key: np.full(len(groups), np.nan) for key in ("core", "corona", "leakage", "dielectric")
    }
    peak, volts = (
        0.0,
        {n for n, t in zip(timeline.names, timeline.tracks, strict=True) if t.dimension == "V"},
    )
    for first in range(0, timeline.count, _BLOCK):
        values = timeline.values(first, min(first + _BLOCK, timeline.count))
        courses, whole = dict(zip(timeline.names, values, strict=True)), np.zeros(values.shape[1])
        air = {
            key: courses.get(given, given)
            for key in _WEATHER
            for given in [getattr(job.settings, key)]
        }
        for row, (name, group) in enumerate(groups.items()):
            level = group.un * (in_per_unit(group.u, group.un).real if group.u else 1)
            u = courses.get(group.profile or "", 1.0) * (1 if group.profile in volts else level)
            for cause, power in _losses(name, group, constants[row], u, air, job.case.frequency):
                whole += power
                lost = energy(np.mean(power), len(whole) * timeline.seconds)
                energies[cause][row] = np.nan_to_num(energies[cause][row]) + lost
        peak = max(peak, whole.max())
    duration, lost = timeline.count * timeline.seconds, np.nansum([*energies.values()], axis=0)
    has = ~np.isnan([*energies.values()]).min(axis=0)
    units = {
        "r_fe": "kohm",
        "tan_delta_measured": "",
        "spacing": "m",
        "to_own_images": "m",
        "to_other_images": "m",
    }
    columns = {
        key: optional([own.get(key, math.nan) for own in constants], unit)
        for key, unit in units.items()
    }
    columns["p_loss"] = Column(lost / duration, "kW", present=has)
    columns |= {f"energy_{cause}": optional(each, "MWh") for cause, each in energies.items()}
    columns["energy_loss"] = Column(lost, "MWh", present=has)
    columns["share"] = Column(lost / lost.sum(), "%", present=has & (lost.sum() > 0))
    total = {
        "duration": Column(duration, "h"),
        "p_loss": Column(lost.sum() / duration, "kW"),
        "p_loss_max": Column(peak, "kW"),
    }
    total |= {
        f"energy_{k}": Column(np.nansum(e), "MWh", present=~np.isnan(e).all())
        for k, e in energies.items()
    }
    return StudyResult(
        {
            "inventory": Table([*groups], columns),
            TOTAL: totals(**total, energy_loss=Column(lost.sum(), "MWh")),
        }
    )
