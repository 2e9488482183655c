"""The units in which results are shown, and columns of phasors."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridcase.arrays import Complexes, Mask, Number
from gridcase.case.model import Case
from gridcase.network.columns import read_buses
from gridcase.physics.phases import PHASES, TO_SEQUENCES
from gridcase.physics.power import apparent, power_factor
from gridcase.result.tables import Column, Table
from gridcase.working import SILENT, Show

NOISE = 1e-10
"""The rounding in a result, as a share of the values that it comes from."""


class Units(NamedTuple):
    """The unit of voltages and the prefixes of powers and losses."""

    voltage: str
    power: str
    loss: str


def units_for(highest: float) -> Units:
    """Units follow the highest nominal voltage, so no change of load ever flips them."""
    return Units(
        "kV" if highest >= 1e3 else "V",
        "M" if highest >= 60e3 else "k",
        "M" if highest >= 200e3 else "k" if highest >= 1e3 else "",
    )


def units_of(case: Case) -> Units:
    buses = case.derived(read_buses)
    return units_for(buses.un[: buses.named].max(initial=0))


def angle_column(phasors: Complexes, noise: Number = 0.0, present: Mask | bool = True) -> Column:
    """Angles in (−180°, 180°]. A phasor within `noise` of zero has the angle 0."""
    size = abs(phasors)
    blur = math.degrees(1) * (NOISE + noise / np.where(size > noise, size, np.inf))
    angle = np.angle(phasors, deg=True) * (size > noise)
    # Rounding must not flip a phasor between ±180.
    return Column(np.where(angle < blur - 180, 180.0, angle), "deg", noise=blur, present=present)


def power_columns(
    power: Complexes, prefix: str, suffix: str = "", **options: Number
) -> dict[str, Column]:
    """`p` and `q`, from volt-amperes."""
    if "noise" not in options:
        options["noise"] = NOISE * abs(power)
    return {
        f"p{suffix}": Column(np.real(power), f"{prefix}W", **options),
        f"q{suffix}": Column(np.imag(power), f"{prefix}var", **options),
    }


def triangle_columns(
    power: Complexes, prefix: str, noise: Number = 0.0, show: Show = SILENT
) -> dict[str, Column]:
    """`p`, `q`, `s` and the power factor, from volt-amperes."""
    power = np.atleast_1d(power)
    s, noise = show("|S| [VA]", apparent, power.real, power.imag), noise + NOISE * abs(power)
    return power_columns(power, prefix, noise=noise) | {
        "s": Column(s, f"{prefix}VA", noise=noise),
        "cos_phi": Column(
            show("cos φ", power_factor, power.real, s, s="|S| [VA]"), present=s > noise, noise=NOISE
        ),
        "tan_phi": Column(power.imag / power.real, present=abs(power.real) > noise, noise=NOISE),
        "phi": angle_column(power, noise, s > noise),
    }


def impedance_columns(z: Complexes, suffix: str = "") -> dict[str, Column]:
    """`r`, `x` and `z` in ohms, in the rows where they are finite."""
    z = np.atleast_1d(z)
    parts = {"r": z.real, "x": z.imag, "z": abs(z)}
    has, noise = np.isfinite(z), np.nan_to_num(NOISE * abs(z), posinf=0)
    return {
        key + suffix: Column(part, "ohm", present=has, noise=noise) for key, part in parts.items()
    }


def phasor_columns(key: str, phasors: Complexes, unit: str, noise: Number) -> dict[str, Column]:
    """A phasor in both its forms."""
    return {
        key: Column(abs(phasors), unit, noise=noise),
        f"{key}_angle": angle_column(phasors, noise),
        f"{key}_real": Column(phasors.real, unit, noise=noise),
        f"{key}_imag": Column(phasors.imag, unit, noise=noise),
    }


def phase_columns(
    key: str,
    phases: Complexes,
    unit: str,
    noise: Number,
    present: Mask | bool = True,
    end: str = "",
) -> dict[str, Column]:
    """Sizes and angles from a row for each phase: `i_a` and `i_angle_a`, or `u_a` and `angle_a`."""
    named = [
        *zip(
            (f"{phase}{end}" for phase in PHASES),
            phases,
            np.broadcast_to(present, phases.shape),
            strict=True,
        )
    ]
    angle = "angle" if key == "u" else f"{key}_angle"
    sizes = {
        f"{key}_{name}": Column(abs(each), unit, noise=noise, present=has)
        for name, each, has in named
    }
    return sizes | {f"{angle}_{name}": angle_column(each, noise, has) for name, each, has in named}


def sequence_columns(
    key: str,
    phases: Complexes,
    unit: str,
    noise: Number,
    present: Mask | bool = True,
    end: str = "",
) -> dict[str, Column]:
    """The sizes of the symmetrical components, from a row for each phase."""
    parts = enumerate(abs(TO_SEQUENCES @ phases))
    return {
        f"{key}_{n}{end}": Column(each, unit, noise=noise, present=present) for n, each in parts
    }


def matrix_table(names: Sequence[str], key: str, matrix: Complexes) -> Table:
    """A row for each entry, named by its row and column; `key` is "z" or "y"."""
    entries, noise = matrix.ravel(), NOISE * abs(matrix).max(initial=0)
    real, imaginary, unit = ("r", "x", "ohm") if key == "z" else ("g", "b", "S")
    columns = {
        real: Column(entries.real, unit, noise=noise),
        imaginary: Column(entries.imag, unit, noise=noise),
    }
    return Table([f"{row},{column}" for row in names for column in names], columns)
