"""Transformers as branches from the HV to the LV bus."""

from collections.abc import Iterator

import numpy as np

from gridcase.arrays import Floats
from gridcase.case.model import Case
from gridcase.diagnostics import Diagnostic, warning
from gridcase.network.branches import Branches, Modelling
from gridcase.network.columns import Buses, Columns
from gridcase.physics import transformer as formulas
from gridcase.physics.power import line_current


def missing_transformer_data(case: Case) -> Iterator[Diagnostic]:
    for name, unit in case.transformer.items():
        if unit.in_service and unit.uk and unit.p_cu is None:
            message = "with no load loss given, the windings are taken to have no resistance"
            fix = 'add p_cu = "… kW"; p_cu = "0 kW" says that this is meant'
            yield warning("missing-data", ("transformer", name, "p_cu"), message, fix)


def transformer_branches(case: Case, buses: Buses, modelling: Modelling) -> Branches:
    units = Columns(case.transformer)
    hv, lv = units.places("hv", buses.index), units.places("lv", buses.index)
    u_hv, u_lv = (_tapped(units, side) for side in ("hv", "lv"))
    p_cu, p_fe = (
        np.array([unit.share(getattr(unit, key)) for unit in units.rows])
        for key in ("p_cu", "p_fe")
    )
    # Referring to the tapped LV voltage keeps the ohms seen from the untapped winding, either way.
    sn = units.numbers("sn", absent=1.0)
    z = formulas.series_impedance(units.numbers("uk"), p_cu, u_lv, sn)
    y = formulas.magnetising_admittance(units.numbers("i0", absent=0.0), p_fe, u_lv, sn)
    z, y = formulas.t_to_pi(z, y * modelling.shunts)
    clock = np.array([group.clock if group else 0 for group in units.values("vector_group")])
    ratio = formulas.complex_ratio(u_hv / buses.un[hv], u_lv / buses.un[lv], 30 * clock)
    rated_hv, rated_lv = (
        line_current(units.numbers("sn"), units.numbers(key)) / buses.base_current[bus]
        for key, bus in (("un_hv", hv), ("un_lv", lv))
    )
    base = buses.base_impedance[lv]
    return Branches(
        hv, lv, z / base, y * base, ratio, units.flags("in_service"), rated_hv, rated_lv
    )


def _tapped(units: Columns, side: str) -> Floats:
    tap = units.numbers("tap") * np.array([each == side for each in units.values("tap_side")])
    step = units.numbers("tap_step", absent=0.0)
    volts: Floats = formulas.tapped_voltage(units.numbers(f"un_{side}"), tap, step)
    return volts
