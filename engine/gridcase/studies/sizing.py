"""The search for the size of a compensating device (Pijarski, sections 5.4 and 5.5).

The device is put into the network and the flow solved until its target is met. With the hand
method that gives eqs. 5.5, 5.6, 5.7 and 5.14; with a power flow, the exact size.
"""

from collections.abc import Iterator
from itertools import count
from typing import Annotated, Any

import numpy as np

from gridcase import working
from gridcase.arrays import Complexes, Floats, Mask
from gridcase.case.fields import POSITIVE, Factor, Measure, Names, VoltageLevel
from gridcase.diagnostics import Diagnostic, Key, NoSolutionError
from gridcase.network.balanced import build_network
from gridcase.network.branches import Modelling
from gridcase.network.linear_flow import LinearFlow
from gridcase.numerics.roots import secant
from gridcase.result.tables import StudyResult
from gridcase.studies.job import Job, Others, StudySettings
from gridcase.studies.readings import bus_value, value
from gridcase.units.quantity import Quantity

_VOLTAGE_AIMS = ("drop_max", "u_min", "u_max", "same_as")
TOLERANCE = 1e-9


class Target(StudySettings):
    """The least shunt capacitor or reactor, or series capacitor, that meets a target."""

    flow: str
    """The flow, by hand or exact, that must meet the target."""
    bus: Names = ()
    """Where a shunt stands and the target holds (for tan φ, every bus with a load)."""
    line: str | None = None
    """Put a capacitor in series with this line, in place of a shunt."""
    drop_max: Annotated[Quantity, Measure("%", "V")] | None = None
    """The largest drop allowed from the source."""
    u_min: VoltageLevel | None = None
    """The lowest voltage allowed."""
    u_max: VoltageLevel | None = None
    """The highest voltage allowed."""
    same_as: str | None = None
    """Another flow, such as one with less load, below whose voltage the bus must not fall."""
    tan_phi_min: Factor | None = None
    """The least q/p allowed."""
    tan_phi_max: Factor | None = None
    """The most q/p allowed."""
    source: str | None = None
    """Measure tan φ at this source (on the loads, motors and shunts of each bus)."""
    step: Annotated[float, Measure("kvar", bound=POSITIVE)] | None = None
    """Round a shunt up to a whole number of these (it is not rounded)."""

    def studies_used(self) -> Iterator[tuple[Key, str]]:
        return (((key,), getattr(self, key)) for key in self.given("flow", "same_as"))

    def problems(self) -> Iterator[Diagnostic]:
        voltage, band = self.given(*_VOLTAGE_AIMS), self.given("tan_phi_min", "tan_phi_max")
        yield from self.exactly_one(*(voltage[:1] or ["drop_max"]), *(band[:1] or ["tan_phi_max"]))
        yield from self.disordered("tan_phi_min", "tan_phi_max")
        yield from self.at_most_one("line", "step")
        if (voltage or self.source) and len(self.bus) != 1:
            yield Diagnostic("missing-key", ("bus",), "this target needs one bus", 'add bus = "…"')
        for key, goes_with in (("line", voltage), ("source", band)):
            if self.given(key) and not goes_with:
                yield Diagnostic(
                    "conflict", (key,), "this does not go with the target", "remove it"
                )


class Search:
    """Sizes are in var, positive for a capacitor, or in the ohms of a series capacitor."""

    def __init__(self, job: Job[Target], others: Others) -> None:
        self.job, self.others, self.target = job, others, job.settings
        case = self.case = others.job(self.target.flow).case
        self.before = others.result(self.target.flow)
        self.supplied = [bus for bus in case.bus if value(self.before, "bus", bus, "u")]
        loaded = {each.bus for each in case.load.values()} | {
            each.bus for each in case.motor.values()
        }
        self.buses = [*dict.fromkeys(self.target.bus)] or [b for b in self.supplied if b in loaded]
        self.un = np.array([case.bus[bus].un for bus in self.buses])
        self.name, self._trials = f"{job.name} (sized)", count()
        self.by_voltage = bool(self.target.given(*_VOLTAGE_AIMS))
        self.tolerance = TOLERANCE * (
            self.un if self.by_voltage else abs(self.power(self.before)) + 1
        )
        network = case.derived(build_network, Modelling(shunts=False))
        volts = LinearFlow(network, None, False).no_load * network.buses.un
        self._no_load = dict(zip(case.bus, volts.tolist(), strict=False))

    def voltages(self, result: StudyResult, buses: list[str]) -> Floats:
        return np.array([bus_value(self.job, result, bus, "u") for bus in buses])

    def drops(self, result: StudyResult, buses: list[str]) -> Floats:
        """From the voltage that the highest source would give with no load."""
        return np.subtract([self._no_load[bus] for bus in buses], self.voltages(result, buses))

    def power(self, result: StudyResult) -> Complexes:
        """What the meter of each bus reads."""
        where = {("shunt", f"{self.name} {bus}"): bus for bus in self.buses}
        for table in ("load", "motor", "shunt"):
            where |= {(table, name): each.bus for name, each in getattr(self.case, table).items()}
        if self.target.source:
            where = {("source", self.target.source): self.buses[0]}
        read = dict.fromkeys(self.buses, 0j)
        for device, bus in where.items():
            if bus in read:
                read[bus] += complex(*(value(result, *device, key) or 0 for key in ("p", "q")))
        return np.array([*read.values()])

    def solved(self, sizes: Floats) -> StudyResult:
        changes: dict[str, dict[str, Any]] = {}
        if line := self.target.line:
            end, name = self.case.line[line].to, self.name
            changes["bus"] = {name: {"un": f"{self.case.bus[end].un!r} V"}}
            changes["line"] = {line: {"to": name}}
            changes["series_capacitor"] = {
                name: {"from": name, "to": end, "x": f"{sizes[0]:.15f} ohm"}
            }
        else:
            changes["shunt"] = {
                f"{self.name} {bus}": {"bus": bus, "q": f"{-size:.9f} var"}
                for bus, size in zip(self.buses, sizes, strict=True)
            }
        return self.others.varied(changes).result(self.target.flow)

    def shortfall(self, result: StudyResult) -> tuple[Floats, Floats]:
        """How much more capacitive effect the target needs at least, and allows at most."""
        target = self.target
        if not self.by_voltage:
            power = self.power(result)
            low, high = np.array([target.tan_phi_min, target.tan_phi_max], float)
            return power.imag - high * abs(power.real), power.imag - low * abs(power.real)
        bus, u = self.case.bus[self.buses[0]], self.voltages(result, self.buses)

        def volts(level: Quantity | None) -> float:
            return np.nan if level is None else bus.per_unit(level).real * bus.un

        least = np.fmax(
            volts(target.u_min) - u, self.drops(result, self.buses) - volts(target.drop_max)
        )
        if target.same_as:
            least = np.fmax(
                least, self.voltages(self.others.result(target.same_as), self.buses) - u
            )
        return least, volts(target.u_max) - u

    def _show_trial(self, sizes: Floats, short: Floats, only: Mask) -> None:
        show, number = working.on("The search for the size", "bus", self.buses), next(self._trials)
        unit, aim = "ohm" if self.target.line else "var", "V" if self.by_voltage else "var"
        show.value(
            f"size {number} [{unit}]",
            sizes,
            "the secant of the last two" if number > 1 else "a trial",
            only,
        )
        missed = np.where(abs(short) > self.tolerance, short, 0)
        show.value(
            f"shortfall {number} [{aim}]", missed, f"study {self.target.flow}, with it", only
        )

    def sizes(self) -> Floats | None:
        """None if no size meets the target."""
        least, most = self.shortfall(self.before)
        if (least > most + self.tolerance).any():
            raise self.job.refusal((), "the lower limit of the target is above its upper one")
        sense = (least > self.tolerance).astype(int) - (most < -self.tolerance)
        if not sense.any():
            return np.zeros(len(sense))

        def error(sizes: Floats) -> Floats | None:
            if abs(sizes).max() > 1e12 or (self.target.line and not 0 <= sizes[0] < 1e9):
                return None
            try:
                short = np.select([sense > 0, sense < 0], self.shortfall(self.solved(sizes)))
            except NoSolutionError:
                return None
            self._show_trial(sizes, short, sense != 0)
            return short

        if self.target.line:
            first = self.un**2 / 1e10
        elif self.by_voltage:
            first = sense * self.un**2 / 2e4
        else:
            first = np.select([sense > 0, sense < 0], [least, most])
        return secant(error, first, self.tolerance)
