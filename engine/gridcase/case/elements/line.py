"""Lines, cables and switches: what joins two buses of one voltage level."""

from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar

from pydantic import Field

from gridcase.case.elements.base import Element
from gridcase.case.fields import NOT_NEGATIVE, POSITIVE, Current, Length, Measure, Temperature
from gridcase.case.record import Count, Flag, Raw
from gridcase.diagnostics import Diagnostic, listed, warning
from gridcase.units.quantity import Quantity

Ohms = Annotated[Quantity, Measure("ohm/km", "ohm")]
Henries = Annotated[Quantity, Measure("mH/km", "mH", bound=NOT_NEGATIVE)]
Farads = Annotated[Quantity, Measure("nF/km", "nF", bound=NOT_NEGATIVE)]
Siemens = Annotated[Quantity, Measure("uS/km", "uS")]


def is_per_length(quantity: Quantity) -> bool:
    return "m^-1" in quantity.dimension.split()


class Link(Element):
    """An element between two buses of one nominal voltage."""

    from_: str = Field(alias="from")
    """The bus at its start."""
    to: str
    """The bus at its end."""

    REFERENCES: ClassVar[Mapping[str, str]] = {"from": "bus", "to": "bus"}


class Switch(Link):
    """A connection with no impedance."""

    closed: Flag = True
    """False opens it."""


class Line(Link):
    """An overhead line or a cable, as a Π section. The unit tells per length from in total."""

    length: Length | None = None
    """Needed where a parameter is per length."""
    r: Ohms | None = None
    """Resistance of one circuit."""
    cross_section: Annotated[float, Measure("mm2", bound=POSITIVE)] | None = None
    """Conducting area of a phase; with `conductivity` it gives the resistance."""
    conductivity: Annotated[float, Measure("MS/m", bound=POSITIVE)] | None = None
    """Of the conductor's metal; 1 MS/m is 1 m/(ohm·mm2)."""
    x: Ohms | None = None
    """Reactance."""
    l: Henries | None = None  # noqa: E741
    """Inductance, in place of `x`."""
    c: Farads | None = None
    """Positive-sequence capacitance (none)."""
    b: Siemens | None = None
    """Susceptance, in place of `c`."""
    g: Siemens | None = None
    """Shunt conductance (none)."""
    r0: Ohms | None = None
    """Zero-sequence resistance."""
    x0: Ohms | None = None
    """Zero-sequence reactance."""
    c0: Farads | None = None
    """Zero-sequence capacitance."""
    parallel: Count = 1
    """Number of equal circuits (1); all other keys describe one of them."""
    ampacity: Current | None = None
    """Continuous current allowed in one circuit."""
    end_temperature: Temperature | None = None
    """Conductor temperature at the end of a fault."""

    RIVALS: ClassVar[tuple[tuple[str, str], ...]] = (("r", "conductivity"), ("x", "l"), ("c", "b"))

    @classmethod
    def displaced(cls, below: Raw, above: Raw) -> Iterator[str]:
        yield from super().displaced(below, above)
        if "cross_section" in above and "cross_section" in below:
            yield "r"  # it was the resistance of the other conductor

    def problems(self) -> Iterator[Diagnostic]:
        yield from super().problems()
        spread = ["conductivity"] if self.conductivity else []
        for key, value in self.__dict__.items():
            if type(value) is not Quantity:
                continue
            if self.length is None and is_per_length(value):
                spread.append(key)
            if value.value.real < 0 and is_per_length(value):
                fix = "only an equivalent branch, given in total, may have a negative value"
                yield Diagnostic("out-of-range", (key,), "this must be zero or more", fix)
            elif value.value.real < 0 and key in ("r", "r0", "g"):
                yield warning("implausible", (key,), "this is negative, so the line makes power")
        if spread and self.length is None:
            message = f"a length is needed to apply {listed(spread)}"
            yield Diagnostic("missing-key", ("length",), message, 'add length = "… km"')
