"""Short-circuit currents by IEC 60909, at chosen buses or at all."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np

from gridcase.arrays import Array, Indices, Mask
from gridcase.case.fields import (
    NOT_NEGATIVE,
    POSITIVE,
    Bound,
    Duration,
    Impedance,
    Measure,
    MeasureOr,
    Names,
    NonNegativeFactor,
)
from gridcase.case.record import Flag
from gridcase.diagnostics import Diagnostic, counted, has_errors, listed, quoted, warning
from gridcase.network.balanced import dead_buses, loop_problems
from gridcase.network.fault_levels import Fault, FaultLevels
from gridcase.network.fault_model import Assumptions, FaultModel, missing_fault_data
from gridcase.network.zero_sequence import ZeroSequence
from gridcase.physics.faults import FAULTED, TO_EARTH, FaultKind
from gridcase.physics.power import apparent_power
from gridcase.result.tables import Column, StudyResult, Table, optional
from gridcase.studies.display import NOISE
from gridcase.studies.job import Job, Others, StudySettings
from gridcase.studies.rows import bus_rows

STARTER = """\
format = 1
title = "Fault levels on both sides of a station"

[bus]
MV = { un = "15 kV" }
LV = { un = "400 V" }
board = { un = "400 V" }

[source]                         # sk_min is for case = "min"
grid = { bus = "MV", sk = "200 MVA", sk_min = "120 MVA" }

[transformer]
T = { hv = "MV", lv = "LV", sn = "630 kVA", un_hv = "15.75 kV", un_lv = "0.42 kV", uk = "6 %", p_cu = "6.5 kW", vector_group = "Dyn5" }

[line]                           # r0 and x0 are for earth faults, end_temperature for case = "min"
K = { from = "LV", to = "board", length = "120 m", r = "0.206 ohm/km", x = "0.08 ohm/km", r0 = "0.82 ohm/km", x0 = "0.32 ohm/km", end_temperature = "160 degC" }

[study.largest]
kind = "short_circuit"
fault = "3ph"
duration = "0.5 s"

[study.least]
kind = "short_circuit"
fault = "1ph"
case = "min"
detail = "board"                 # follow this one fault through the network

[expect.largest]                 # `gridcase check` holds the result against these
bus.LV.ikss = "< 25 kA"
"""  # noqa: E501

_MOST_MATRIX = 200
_NOT_EFFECTIVE = 1.6
"""An earth-fault factor from which the lines' capacitance may matter."""


class Settings(StudySettings):
    """Short-circuit currents by IEC 60909."""

    fault: FaultKind = "3ph"
    """The kind of fault ("3ph")."""
    case: Literal["max", "min"] = "max"
    """The largest currents or the least ("max")."""
    buses: Names | None = None
    """Where the fault is put, in turn (all, or that of `detail`)."""
    detail: str | None = None
    """Follow the fault at this bus through the network (none)."""
    phases: Literal["a", "b", "c", "ab", "bc", "ca", "abc"] | None = None
    """The faulted phases ("a", or "bc")."""
    matrices: Flag = False
    """Give the Y and Z matrices, referred to the bus of `detail` (false)."""
    fault_impedance: Impedance = 0j
    """In each of three phases, between two, or to earth (none)."""
    duration: Duration = 1.0
    """Of the fault, for `ith` (1 s)."""
    t_min: Duration = 0.02
    """The least time to contact parting, for `ib` and `idc` (0.02 s)."""
    c: (
        Annotated[
            float, Measure(bare=True, bound=Bound(lambda c: 0.5 <= c <= 1.5, "from 0.5 to 1.5"))
        ]
        | None
    ) = None
    """One voltage factor for every level (by level)."""
    lv_tolerance: Annotated[
        float, Measure("%", bound=Bound(lambda share: share in (0.06, 0.1), "6 % or 10 %"))
    ] = 0.1
    """Of the low voltage, which sets its `c` (10 %)."""
    kappa: Literal["A", "B", "C"] = "C"
    """The standard's method for the peak factor ("C")."""
    kappa_margin: Flag = True
    """Method B takes its factor 1.15 where a mesh has a resistive branch (true)."""
    kappa_sequences: Literal["positive", "all"] = "positive"
    """The sequences whose R/X sets the peak of a "1ph" fault ("positive")."""
    r_over_x: NonNegativeFactor | None = None
    """One R/X for `ip` and `idc` (the network's; 0.1 where resistance is neglected)."""
    m: Annotated[float, Measure(bare=True, bound=NOT_NEGATIVE)] | None = None
    """The heat of the d.c. component (by formula)."""
    n: Annotated[float | None, MeasureOr("formula", None, bare=True, bound=POSITIVE)] = 1.0
    """The heat of the a.c. component; "formula" lets it decay to `ik` (1)."""
    method: Literal["iec60909", "simplified"] = "iec60909"
    """With "simplified", turn round the defaults of the next four keys ("iec60909")."""
    correction_factors: Flag | None = None
    """Correct the impedances of transformers and generators, for the largest currents (true)."""
    resistance: Flag | None = None
    """Count the elements' resistances (true)."""
    x_equals_z: Flag | None = None
    """Take the reactance of a transformer or a grid as its whole impedance (false)."""
    add_magnitudes: Flag | None = None
    """Add the feeders' shares of a "3ph" fault and their peaks as magnitudes (false)."""

    def problems(self) -> Iterator[Diagnostic]:
        if self.phases and len(self.phases) != len(FAULTED[self.fault]):
            message = (
                f"a {quoted(self.fault)} fault takes {counted(len(FAULTED[self.fault]), 'phase')}"
            )
            yield Diagnostic("conflict", ("phases",), message)
        if self.matrices and self.detail is None:
            yield Diagnostic("missing-key", ("matrices",), "this needs detail", "name a bus there")
        if self.buses == ():
            yield Diagnostic(
                "missing-key", ("buses",), "name one or more, or leave this out for all"
            )

    def _chosen(self, key: str, exact: bool) -> bool:
        given: bool | None = getattr(self, key)
        return exact == (self.method == "iec60909") if given is None else given

    def assumptions(self) -> Assumptions:
        is_max = self.case == "max"
        return Assumptions(
            is_max=is_max,
            c=self.c,
            is_narrow=self.lv_tolerance < 0.1,
            corrected=is_max and self._chosen("correction_factors", True),
            resistance=self._chosen("resistance", True),
            x_equals_z=self._chosen("x_equals_z", False),
        )

    def as_fault(self) -> Fault:
        neglected = None if self._chosen("resistance", True) else 0.1
        return Fault(
            kind=self.fault,
            impedance=self.fault_impedance,
            duration=self.duration,
            t_min=self.t_min,
            kappa=self.kappa,
            margin=self.kappa_margin,
            loop_kappa=self.kappa_sequences == "all",
            r_over_x=neglected if self.r_over_x is None else self.r_over_x,
            m=self.m,
            n=self.n,
            add_magnitudes=self._chosen("add_magnitudes", False),
        )

    def named(self) -> list[str]:
        return list(dict.fromkeys([*(self.buses or ()), *([self.detail] if self.detail else [])]))


def _faulted(job: Job[Settings], model: FaultModel) -> Indices:
    """In the case's order."""
    if named := job.settings.named():
        return np.sort([model.buses.index[name] for name in named])
    return np.arange(model.buses.named)


def _unknown_earth(job: Job[Settings], model: FaultModel) -> Mask:
    """The buses of isolated networks in which some line's capacitance is not given."""
    if job.settings.fault not in TO_EARTH:
        return np.zeros(len(model.c), bool)
    zero = job.case.derived(ZeroSequence, model)
    return np.asarray(zero.reaches(zero.uncharged) & ~zero.held())


def _names(model: FaultModel, buses: Indices) -> str:
    return listed(quoted(model.buses.names[bus]) for bus in buses)


def needs(job: Job[Settings]) -> Iterator[Diagnostic]:
    settings = job.settings
    problems = [
        *job.three_phase_only(),
        *job.unknown("buses", "bus"),
        *job.unknown("detail", "bus"),
    ]
    problems += missing_fault_data(job.case, settings.assumptions())
    yield from problems
    if has_errors(problems) or not job.case.is_whole:
        return
    model = job.case.derived(FaultModel, settings.assumptions())
    yield from dead_buses(model.buses, model.topology.supplied)
    yield from loop_problems(model.topology, model.spans)
    faulted = _faulted(job, model)
    if settings.fault in TO_EARTH:
        yield from job.case.derived(ZeroSequence, model).problems(faulted)
    if len(unknown := faulted[_unknown_earth(job, model)[faulted]]):
        message = (
            f"the earth current at {_names(model, unknown)}, being isolated, needs all lines' c0"
        )
        is_asked = settings.named() and settings.fault == "1ph"
        yield Diagnostic(
            "missing-data",
            job.key(),
            message,
            "add c0 to each line of that network, or its type",
            "error" if is_asked else "warning",
        )
    if settings.detail and not model.topology.supplied[model.buses.index[settings.detail]]:
        yield Diagnostic("conflict", job.key("detail"), "no source reaches this bus")
    if settings.matrices and model.buses.named > _MOST_MATRIX:
        message = f"matrices are given for at most {_MOST_MATRIX} buses"
        yield Diagnostic("out-of-range", job.key("matrices"), message)


def _views(
    job: Job[Settings], model: FaultModel, buses: Indices
) -> Iterator[tuple[FaultModel, Indices]]:
    """A fault inside a power-station unit sees that unit with other factors."""
    for generator, inside in model.unit_buses():
        if inside[buses].any():
            yield job.case.derived(FaultModel, model.assume, generator), buses[inside[buses]]
            buses = buses[~inside[buses]]
    if len(buses):
        yield model, buses


def solve(job: Job[Settings], _others: Others) -> StudyResult:
    settings, fault = job.settings, job.settings.as_fault()
    model = job.case.derived(FaultModel, settings.assumptions())
    faulted, supplied = _faulted(job, model), model.topology.supplied
    found: dict[str, Array] = {}
    for view, buses in _views(job, model, faulted[supplied[faulted]]):
        levels = FaultLevels(view, fault, buses)
        z = {"": levels.seen.z1, "0": np.where(np.isinf(levels.seen.z0), np.nan, levels.seen.z0)}
        parts = {
            f"{key}k{end}": part
            for end, each in z.items()
            for key, part in (("r", each.real), ("x", np.where(np.isnan(each), np.nan, each.imag)))
        }
        for key, values in (levels.columns() | parts).items():
            found.setdefault(key, np.full(len(model.c), np.nan))[buses] = values
    warnings = list(_limit_to_known(job, model, faulted[supplied[faulted]], found)) if found else []
    tables = {"bus": _bus_table(model, faulted, found, settings.fault in TO_EARTH)}
    if settings.detail:
        from gridcase.studies.fault_detail import FaultDetail, matrices

        ((view, bus),) = _views(job, model, np.array([model.buses.index[settings.detail]]))
        levels, phases = FaultLevels(view, fault, bus), settings.phases or ""
        special = {"b": 1, "ca": 1, "c": 2, "ab": 2}.get(phases, 0)
        tables |= FaultDetail(levels, special).tables()
        tables |= matrices(levels, bus[0]) if settings.matrices else {}
    return StudyResult(tables, warnings)


def _limit_to_known(
    job: Job[Settings], model: FaultModel, buses: Indices, found: dict[str, Array]
) -> Iterator[Diagnostic]:
    """Take out of `found` what is infinite or rests on missing data, and say so."""
    settings = job.settings
    if len(endless := buses[~np.isfinite(found["ikss"][buses]) | (found["ikss"][buses] > 1e11)]):
        message = f"no impedance limits the current at {_names(model, endless)}"
        fix = "give the source its sk, or leave the bus out of buses"
        if settings.named():
            raise job.no_solution(f"no solution: {message}", fix)
        yield warning("unlimited", job.key(), message, fix)
        for values in found.values():
            values[endless] = np.nan
    if settings.fault not in TO_EARTH:
        return
    unknown, zero = _unknown_earth(job, model), job.case.derived(ZeroSequence, model)
    for key in found if settings.fault == "1ph" else ("i_earth", "rk0", "xk0"):
        if key not in ("rk", "xk"):
            found[key][unknown] = np.nan
    if len(floating := buses[~zero.network.earthed[buses] & ~unknown[buses]]):
        message = f"nothing joins {_names(model, floating)} to earth, so no earth current flows"
        yield warning("not-earthed", job.key(), message, "check the vector groups, or add c0")
    is_coil = (found["earth_fault_factor"] > _NOT_EFFECTIVE) & (found["xk0"] > 3 * found["rk0"])
    if len(doubtful := np.flatnonzero(is_coil & zero.reaches(zero.uncharged))):
        message = (
            f"the earth current at {_names(model, doubtful)} depends on c0, which some lines lack"
        )
        yield warning("missing-data", job.key(), message, "add c0 to every line of that network")


def _bus_table(
    model: FaultModel, faulted: Indices, found: dict[str, Array], to_earth: bool
) -> Table:
    buses = model.buses
    amperes, ohms = buses.base_current[faulted], buses.base_impedance[faulted]
    flags = bus_rows(buses, model.topology.supplied).flags
    columns = {
        key: Column(flag.values[faulted], present=flag.present[faulted])
        for key, flag in flags.items()
    }
    values = {key: each[faulted] for key, each in found.items()}
    for key, each in values.items():
        if key.startswith("i"):
            columns[key] = optional(
                each * amperes, "kA", noise=NOISE * np.nan_to_num(values["ikss"]) * amperes
            )
        elif key[1] != "k":
            columns[key] = optional(each)
        elif to_earth or "0" not in key:
            size = np.nan_to_num(np.hypot(values[f"r{key[1:]}"], values[f"x{key[1:]}"]))
            columns[key] = optional(each * ohms, "ohm", noise=NOISE * size * ohms)
        if key == "ik":
            columns["skss"] = optional(
                apparent_power(values["ikss"] * amperes, buses.un[faulted]), "MVA"
            )
    return Table([buses.names[bus] for bus in faulted], columns)
