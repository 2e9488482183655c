"""The settings with which a calculator takes the voltage and the power at a terminal."""

from collections.abc import Iterator

from gridcase import working
from gridcase.case.fields import (
    ActivePower,
    ApparentPower,
    Current,
    Factor,
    PowerFactor,
    ReactivePower,
    Voltage,
)
from gridcase.case.triangle import TRIANGLE, complete_power, unfixed
from gridcase.diagnostics import Diagnostic, InvalidValueError
from gridcase.physics.power import System, apparent_power, line_voltage
from gridcase.studies.job import StudySettings


def given() -> working.Show:
    return working.on("The power")


class TerminalKeys(StudySettings):
    """A voltage, and any two values that fix the power; a current counts as one."""

    u: Voltage | None = None
    """Voltage between lines."""
    u_phase: Voltage | None = None
    """Or the voltage of a phase."""
    i: Current | None = None
    """Line current."""
    p: ActivePower | None = None
    """Active power."""
    q: ReactivePower | None = None
    """Reactive power, positive when inductive."""
    s: ApparentPower | None = None
    """Apparent power."""
    cos_phi: PowerFactor | None = None
    """Power factor: "0.9 ind" or "0.9 cap"; a bare number is inductive."""
    tan_phi: Factor | None = None
    """q over p."""

    def voltage(self, system: System) -> float | None:
        return (
            self.u
            if self.u_phase is None
            else float(given()("U [V]", line_voltage, self.u_phase, system))
        )

    def active_power(self, _system: System) -> float | None:
        return self.p

    def known(self, system: System) -> dict[str, float]:
        """The values of the triangle that are given, or follow from the voltage and current."""
        values = {key: getattr(self, key) for key in TRIANGLE} | {"p": self.active_power(system)}
        if self.i is not None and (u := self.voltage(system)) is not None:
            if self.s is not None:
                raise InvalidValueError("conflict", "u and i give s already", "remove one of them")
            values["s"] = given()("|S| [VA]", apparent_power, self.i, u, system)
        if system == "dc":
            if self.given("q", "cos_phi", "tan_phi"):
                raise InvalidValueError("conflict", "direct current has no reactive power")
            values["q"] = 0.0
        return {key: value for key, value in values.items() if value is not None}

    def power(self, system: System) -> complex:
        known = self.known(system)
        if problem := unfixed(list(known)):
            raise InvalidValueError(problem.code, problem.message, problem.fix)
        p, q, s, cos_phi, slope = map(known.get, TRIANGLE)
        return complete_power(p, q, s, cos_phi, slope, given())

    def problems(self) -> Iterator[Diagnostic]:
        yield from self.at_most_one("u", "u_phase")
