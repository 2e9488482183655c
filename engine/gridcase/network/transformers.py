"""Transformers as branches: two windings from the HV to the LV bus, three into a star point."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridcase.arrays import Complexes, Floats, Indices
from gridcase.case.elements.transformer import PAIRS, Transformer3w
from gridcase.case.elements.windings import share_of
from gridcase.case.model import Case
from gridcase.diagnostics import Diagnostic, warning
from gridcase.network import BASE_POWER
from gridcase.network.branches import Branches, Modelling
from gridcase.network.columns import Buses, Columns
from gridcase.physics import transformer as formulas
from gridcase.physics.power import SQRT3, base_impedance, line_current, shunt_power
from gridcase.working import SILENT, Show


class Circuit(NamedTuple):
    """Equivalent circuits in ohms and siemens, referred to the voltage `u`."""

    z: Complexes
    """Of the pair of windings, or a row for each of three pairs."""
    y: Complexes
    u: Floats
    windings: Floats
    """A row for each side, with its rated voltage at the tap."""


def missing_transformer_data(case: Case) -> Iterator[Diagnostic]:
    for table, pairs in (("transformer", [""]), ("transformer3w", [f"_{pair}" for pair in PAIRS])):
        for name, unit in case.table(table).items():
            for pair in pairs:
                key = f"p_cu{pair}"
                if unit.in_service and getattr(unit, f"uk{pair}") and not unit.given(key):
                    message = (
                        "with no load loss given, the windings are taken to have no resistance"
                    )
                    fix = f'add {key} = "… kW"; "0 kW" says that this is meant'
                    yield warning("missing-data", (table, name, key), message, fix)


def _shares(units: Columns, key: str, ratings: Floats) -> Floats:
    return np.array([*map(share_of, units.values(key), ratings.tolist())], float)


def _windings(units: Columns, sides: tuple[str, ...], taps: Floats | None) -> tuple[Floats, Floats]:
    """Each side's rated voltage, and the same at the tap."""
    rated = np.array([units.numbers(f"un_{side}") for side in sides])
    tapped = np.array(units.values("tap_side"), object) == np.array(sides, object)[:, None]
    tap = (units.numbers("tap") if taps is None else taps) * tapped
    labels, step = tuple(f"U{side} [V]" for side in sides), units.numbers("tap_step", 0.0)
    return rated, units.show()(labels, formulas.tapped_voltage, rated, tap, step, only=tap != 0)


def _magnetising(units: Columns, u: Floats, sn: Floats, is_shown: bool = False) -> Complexes:
    i0, p_fe = units.numbers("i0", 0.0), _shares(units, "p_fe", sn)
    y: Complexes = units.show()(
        "Y [S]", formulas.magnetising_admittance, i0, p_fe, u, sn, only=is_shown & (i0 + p_fe > 0)
    )
    return y


def two_windings(units: Columns, modelling: Modelling, taps: Floats | None = None) -> Circuit:
    """Seen from the LV side."""
    rated, windings = _windings(units, ("hv", "lv"), taps)
    # Turning the tapped LV voltage into ohms keeps those of the untapped side, whichever it is.
    u = windings[1] / (windings / rated).prod(axis=0) ** modelling.tapped_ohms
    sn, uk = units.numbers("sn", 1.0), units.numbers("uk", 0.0)
    z = units.show()(
        "Z [ohm]",
        formulas.series_impedance,
        uk,
        _shares(units, "p_cu", sn),
        u,
        sn,
        modelling.x_equals_z,
        only=uk > 0,
    )
    z = z + (units.numbers("r", 0.0) + 1j * units.numbers("x", 0.0)) * (u / rated[1]) ** 2
    return Circuit(z, _magnetising(units, u, sn, modelling.shunts), windings[1], windings)


def three_windings(units: Columns, modelling: Modelling, taps: Floats | None = None) -> Circuit:
    """Seen from the star point, which stands at the rated HV voltage."""
    rated, windings = _windings(units, Transformer3w.SIDES, taps)
    u = rated[0] / (windings / rated).prod(axis=0) ** modelling.tapped_ohms
    pairs = []
    for pair in PAIRS:
        sn = np.array([unit.pair_rating(pair) for unit in units.rows], float)
        uk, p_cu = units.numbers(f"uk_{pair}"), _shares(units, f"p_cu_{pair}", sn)
        pairs.append(
            units.show()(
                f"Z{pair} [ohm]", formulas.series_impedance, uk, p_cu, u, sn, modelling.x_equals_z
            )
        )
    return Circuit(
        np.array(pairs),
        _magnetising(units, u, units.numbers("sn_hv"), modelling.shunts),
        rated[0],
        windings,
    )


def zero_sequence_of(units: Columns, z: Complexes) -> Complexes:
    """The zero-sequence impedance that goes with the positive-sequence `z`."""
    share = units.numbers("z0_over_z", 1.0)
    return np.asarray(z.real * units.numbers("r0_over_r", share) + 1j * z.imag * share)


def zero_sequence_pairs(units: Columns, pairs: Complexes) -> Complexes:
    """The same for the three pairs, in ohms at the rated HV voltage."""
    z = zero_sequence_of(units, pairs)
    for column, unit in enumerate(units.rows):
        for row, pair in enumerate(PAIRS):
            if (given := getattr(unit, f"z0_{pair}")) is not None:
                z[row, column] = given * base_impedance(unit.un_hv, unit.pair_rating(pair))
    return z


def star_arms(pairs: Complexes, show: Show = SILENT) -> Complexes:
    """A row for each side, from the rows of `PAIRS`."""
    arms: Complexes = show(
        ("Zhv [ohm]", "Zmv [ohm]", "Zlv [ohm]"),
        formulas.star_arm,
        pairs[[0, 0, 1]],
        pairs[[1, 2, 2]],
        pairs[[2, 1, 0]],
    )
    return arms


def shifts_of(units: Columns, count: int) -> Floats:
    """A row for each side, with the degrees by which it lags the HV side."""
    clocks = [group.clocks if group else (0,) * count for group in units.values("vector_group")]
    return np.reshape(np.array(clocks) * 30.0, (-1, count)).T


def _rated_current(units: Columns, rating: str, side: str, bus: Indices, buses: Buses) -> Floats:
    amperes = line_current(units.numbers(rating), units.numbers(f"un_{side}"), buses.system)
    is_single = [bool(getattr(unit, "phases", None)) for unit in units.rows]
    rated: Floats = amperes * np.where(is_single, SQRT3, 1) / buses.base_current[bus]
    return rated


def _nameplate_loss(units: Columns, sn: Floats) -> Complexes:
    loss: Complexes = shunt_power(_magnetising(units, np.ones(len(sn)), sn), 1) / BASE_POWER
    return loss


def transformer_branches(
    case: Case, buses: Buses, modelling: Modelling, taps: Floats | None = None
) -> Branches:
    units = Columns(case.transformer)
    hv, lv = units.places("hv", buses.index), units.places("lv", buses.index)
    circuit, base = two_windings(units, modelling, taps), buses.base_impedance[lv]
    z, y = formulas.t_to_pi(circuit.z / base, circuit.y * base * modelling.shunts)
    u_hv, u_lv = circuit.windings / buses.un[[hv, lv]]
    return Branches(
        start=hv,
        end=lv,
        z=z,
        y_start=y,
        y_end=y,
        ratio=formulas.complex_ratio(u_hv, u_lv, shifts_of(units, 2)[1] + units.numbers("shift")),
        closed=units.flags("in_service"),
        rated_start=_rated_current(units, "sn", "hv", hv, buses),
        rated_end=_rated_current(units, "sn", "lv", lv, buses),
        no_load=_nameplate_loss(units, units.numbers("sn", 1.0)),
    )


def transformer3w_branches(
    case: Case, buses: Buses, modelling: Modelling, taps: Floats | None = None
) -> Branches:
    """All the HV arms, then the MV and the LV ones; the first carries the magnetising branch."""
    units = Columns(case.transformer3w)
    circuit, shifts = three_windings(units, modelling, taps), shifts_of(units, 3)
    star = np.array([buses.index[name, "star"] for name in units.names], np.intp)
    base, zero = buses.base_impedance[star], np.zeros(len(star), complex)
    z = star_arms(circuit.z, units.show()) / base
    arms = []
    for row, side in enumerate(Transformer3w.SIDES):
        ends = zip(units.names, units.values(side), strict=True)
        bus = np.array([buses.index[end or (name, side)] for name, end in ends], np.intp)
        arms.append(
            Branches(
                start=bus,
                end=star,
                z=z[row],
                y_start=zero,
                y_end=zero if row else circuit.y * base * modelling.shunts,
                ratio=formulas.complex_ratio(circuit.windings[row], buses.un[bus], -shifts[row]),
                closed=units.flags("in_service"),
                rated_start=_rated_current(units, f"sn_{side}", side, bus, buses),
                rated_end=np.full(len(star), np.nan),
                no_load=zero if row else _nameplate_loss(units, units.numbers("sn_hv")),
            )
        )
    return Branches.joined(arms)
