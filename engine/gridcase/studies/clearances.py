"""A conductor's distance from the ground and from what it crosses."""

from collections.abc import Iterator

import numpy as np

from gridcase import working
from gridcase.arrays import Floats
from gridcase.case.elements.section import Crossing, TensionSection
from gridcase.case.model import Case
from gridcase.diagnostics import Diagnostic, InvalidValueError, quoted
from gridcase.network.spans import Curve, least_clearance
from gridcase.physics.clearance import BUILDINGS, ELECTRICAL, GROUND, ground_clearance
from gridcase.physics.machines import LOW_VOLTAGE
from gridcase.result.tables import Column, Table, optional, text_column


def required(section: TensionSection, kind: str) -> float:
    """Raises `InvalidValueError` where neither table covers the line."""
    un, fix = section.un or 0.0, 'give clearance = "… m"'
    if not un:
        raise InvalidValueError("missing-data", "the clearance depends on the section's un", fix)
    if kind in BUILDINGS:
        if not section.insulated or un > 30e3:
            message = "the distances to buildings are for insulated conductors up to 30 kV"
            raise InvalidValueError("missing-data", message, fix)
        return BUILDINGS[kind][un > LOW_VOLTAGE]
    d_el = section.d_el or next((gap for u, gap in ELECTRICAL.items() if un <= u), None)
    if un <= LOW_VOLTAGE or d_el is None:
        message = "the distances to the ground are for lines above 1 kV and up to 400 kV"
        raise InvalidValueError("missing-data", message, fix)
    return float(
        working.on("The clearance", kind)(
            "needed [m]",
            ground_clearance,
            GROUND[kind][0],
            d_el,
            GROUND[kind][1],
            added="D [m]",
            d_el="Del [m]",
        )
    )


def crossings(case: Case, section: str) -> dict[str, Crossing]:
    return {
        k: each for k, each in case.crossing.items() if each.in_service and each.section == section
    }


def _to_ground(section: TensionSection) -> float:
    return section.clearance or (required(section, section.terrain) if section.un else np.nan)


def has_ground(section: TensionSection) -> bool:
    return bool(section.heights and section.given("ground", "un", "clearance"))


def ground_profile(section: TensionSection) -> Floats:
    return np.array(section.ground or [(0, 0), (sum(section.spans), 0)], float).T


def clearance_problems(case: Case, name: str) -> Iterator[Diagnostic]:
    section = case.tension_section[name]
    try:
        if has_ground(section):
            _to_ground(section)
    except InvalidValueError as error:
        yield error.at(("tension_section", name, "un"))
    for key, crossing in crossings(case, name).items():
        if not section.heights:
            message = f"section {quoted(name)} needs its heights for this"
            yield Diagnostic("missing-data", ("crossing", key), message)
        if max(crossing.at) > sum(section.spans):
            yield Diagnostic("conflict", ("crossing", key, "at"), "this is beyond the section")
        try:
            if crossing.kind:
                required(section, crossing.kind)
        except InvalidValueError as error:
            yield error.at(("crossing", key, "kind"))


def clearance_tables(
    case: Case, name: str, curve: Curve, states: tuple[str, ...]
) -> dict[str, Table]:
    """The least vertical distance in any state: for each span, and for each crossing."""
    section, tables = case.tension_section[name], {}

    def table(names: list[str], found: list[tuple[Floats, Floats]], needed: Floats) -> Table:
        places = [np.unravel_index(gap.argmin(), gap.shape) for gap, _ in found]
        least, at = np.array([(gap[k], x[k]) for (gap, x), k in zip(found, places, strict=True)]).T
        show = working.on("The clearance", "over", names)
        show.value("the least [m]", least, "the conductor's height less that under it, at worst")
        columns = {
            "clearance": Column(least, "m", low=np.nan_to_num(needed)),
            "required": optional(needed, "m"),
            "clearance_margin": optional(least - needed, "m"),
            "at": Column(at, "m", noise=1e-6),
            "state": text_column([states[place[0]] for place in places]),
        }
        return Table(names, columns)

    if has_ground(section):
        gap, x, span = least_clearance(curve, ground_profile(section))
        count = len(section.spans)
        found = [(gap[:, span == n], x[:, span == n]) for n in range(count)]
        needed = np.full(count, _to_ground(section))
        tables["ground"] = table([str(n + 1) for n in range(count)], found, needed)
    if under := crossings(case, name):
        tops = [np.array([sorted(c.at), [c.height] * len(c.at)]) for c in under.values()]
        needed = np.array([c.clearance or required(section, c.kind or "") for c in under.values()])
        tables["crossing"] = table(
            [*under], [least_clearance(curve, top)[:2] for top in tops], needed
        )
    return tables
