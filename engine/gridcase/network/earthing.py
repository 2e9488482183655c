"""How a transformer's windings pass or return zero-sequence current."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridcase.arrays import Array, Complexes, Floats, Indices, Mask
from gridcase.diagnostics import Diagnostic, warning
from gridcase.network.branches import Branches
from gridcase.network.columns import Columns
from gridcase.network.sequence import EARTH, to_earth
from gridcase.network.transformers import star_arms, zero_sequence_of

SIDES = {2: ("hv", "lv"), 3: ("hv", "mv", "lv")}


def in_star_point(table: Columns, key: str) -> Complexes:
    """3·Zn: the star point carries the current of all three phases."""
    return np.array(
        [3 * z if z and z.real < np.inf else z or 0 for z in table.values(key)], complex
    )


def connections(units: Columns, count: int) -> Array:
    """A row for each side; "?" where the vector group is not given."""
    groups = [group.windings if group else ("?",) * count for group in units.values("vector_group")]
    return np.array(groups, "U2").reshape(-1, count).T


def _are_auto(units: Columns) -> Mask:
    return np.array([bool(group and group.is_auto) for group in units.values("vector_group")], bool)


def _star_points(units: Columns, count: int, wired: Mask | bool) -> tuple[Array, Complexes]:
    """The connections and 3·Zn, as the windings alone have them.

    A star point that is `wired` to a neutral conductor is earthed there. One that is neither wired
    nor earthed is as if it were not brought out.
    """
    windings = connections(units, count)
    z = np.array([in_star_point(units, f"earthing_{side}") for side in SIDES[count]])
    z = np.where(wired & ~_are_auto(units), 0, z)
    is_open = np.isinf(z)
    is_open[1] |= is_open[0] & _are_auto(units)
    return np.where(is_open, windings.astype("U1"), windings), np.where(is_open, 0, z)


def _reversals(units: Columns, count: int) -> Complexes:
    """A star winding at clock 2, 6 or 10 is connected the other way round."""
    clocks = [group.clocks if group else (0,) * count for group in units.values("vector_group")]
    return np.where(np.array(clocks).reshape(-1, count).T % 4 == 2, -1 + 0j, 1)


def winding_gaps(
    table: str, units: Columns, buses: Indices, on: Mask
) -> Iterator[tuple[Indices, Diagnostic]]:
    """What is missing or doubtful, each with the buses at which zero sequence would meet it."""
    windings, lacks = connections(units, len(buses)), np.isnan(units.numbers("z0_over_z"))
    for row in np.flatnonzero(on).tolist():
        own, key = windings[:, row].tolist(), (table, units.names[row])
        if own[0] == "?" and not getattr(units.rows[row], "phases", None):
            message = "the zero sequence depends on this"
            yield (
                buses[:, row],
                Diagnostic("missing-data", (*key, "vector_group"), message, 'add it, as in "Dyn5"'),
            )
        elif "ZN" in own and len(own) == 3:
            message = "an earthed zigzag is modelled only in a two-winding transformer"
            yield (
                buses[:, row],
                Diagnostic(
                    "conflict", (*key, "vector_group"), message, "use an earthing_transformer"
                ),
            )
        elif "ZN" in own and lacks[row]:
            message = "an earthed zigzag winding has no default for this"
            yield (
                buses[windings[:, row] == "ZN", row],
                Diagnostic("missing-data", (*key, "z0_over_z"), message, "add it"),
            )
        elif (
            sorted(own) == ["Y", "YN"] and lacks[row] and (units.rows[row].uk or units.rows[row].x)
        ):
            message = "with no delta, this is taken as 1; a real core makes it 3 to 10, or far more"
            yield (
                buses[windings[:, row] == "YN", row],
                warning("missing-data", (*key, "z0_over_z"), message, "measure it"),
            )


def two_windings(
    units: Columns, part: Branches, base: Floats, wired: Mask | bool = False
) -> tuple[Branches, Branches]:
    """From the positive-sequence `part`: a branch from each HV bus, and from each LV to earth."""
    (hv, lv), earthing = _star_points(units, 2, wired)
    z, ratio = zero_sequence_of(units, part.z), abs(part.ratio)
    at_hv, at_lv = earthing[0] / base[part.start] / ratio**2, earthing[1] / base[part.end]
    # An autotransformer's star point carries the difference of its two sides' currents.
    at_hv *= np.where(
        _are_auto(units), (units.numbers("un_hv") / units.numbers("un_lv") - 1) ** 2, 1
    )
    through = (hv == "YN") & (lv == "YN")

    def sinks(own: Array, other: Array) -> Mask:
        return np.asarray((own == "ZN") | ((own == "YN") & ((other == "D") | (other == "Y"))))

    main = replace(
        part,
        end=np.where(through, part.end, EARTH),
        z=z + at_hv + at_lv * through,
        y_start=0 * z,
        y_end=0 * z,
        ratio=ratio * np.where(through, _reversals(units, 2)[1], 1),
        closed=part.closed & (through | sinks(hv, lv)),
    )
    return main, to_earth(part.end, z + at_lv, part.closed & sinks(lv, hv))


def three_windings(
    units: Columns, part: Branches, base: Floats, pairs: Complexes, wired: Mask | bool = False
) -> Branches:
    """The star's arms, from the pairs' zero-sequence ohms; a delta's arm starts at earth."""
    windings, earthing = _star_points(units, 3, wired)
    start, star, closed = (each.reshape(3, -1) for each in (part.start, part.end, part.closed))
    ratio = abs(part.ratio).reshape(3, -1)
    rated = np.array([units.numbers(f"un_{side}") for side in SIDES[3]])
    turns, is_auto = rated[0] / rated, _are_auto(units)
    n = turns[1]
    shared = earthing[0] * np.array([1 - n, n * (n - 1), n]) + earthing * turns**2 * [[0], [0], [1]]
    z = (star_arms(pairs) + np.where(is_auto, shared, earthing * turns**2)) / base[star]
    passes, ratio = windings == "YN", ratio * _reversals(units, 3)
    # With its star point isolated, an autotransformer passes the same amperes from side to side,
    # and its delta balances them.
    floats = is_auto & (windings[0] == "Y") & (windings[2] == "D")
    z[0] += floats * (z[1] / n**2 + z[2] * (1 - 1 / n) ** 2)
    z[1] *= ~floats
    ratio[1] *= np.where(floats, n, 1)
    passes[:2] |= floats
    sinks = (windings == "D") & ~floats
    return replace(
        part,
        start=np.where(sinks, EARTH, start).ravel(),
        z=z.ravel(),
        y_end=0 * part.z,
        ratio=ratio.ravel(),
        closed=((passes & closed) | (sinks & closed.max(axis=0))).ravel(),
    )
