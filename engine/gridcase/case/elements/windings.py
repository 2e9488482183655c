"""What transformers of two and of three windings share: vector groups, cores and taps."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

from gridcase.case.elements.base import Element
from gridcase.case.fields import (
    NOT_NEGATIVE,
    POSITIVE,
    Earthing,
    Measure,
    Percentage,
    PositiveFactor,
    Reader,
    Voltage,
    VoltageLevel,
)
from gridcase.case.record import Flag, Integer
from gridcase.diagnostics import Diagnostic, InvalidValueError, quoted
from gridcase.units.quantity import Quantity, write_quantity
from gridcase.units.table import RATIO

Loss = Annotated[Quantity, Measure("kW", "%", bound=NOT_NEGATIVE)]
Side = Literal["hv", "mv", "lv"]

_NAMEPLATE_ROUNDING = 1.01
"""Catalogues that neglect the magnetising current round `i0` to just under `p_fe`."""


class VectorGroup(NamedTuple):
    """From the highest voltage down: connections (D, Y, YN, Z or ZN) and clock numbers."""

    windings: tuple[str, ...]
    clocks: tuple[int, ...]
    is_auto: bool = False
    """The first two windings are one, with one star point."""


class VectorGroupReader(Reader):
    _LOWER = r"(D|YN?|ZN?|AUTO|A)(1[01]|0?[0-9])"

    def __init__(self, *examples: str) -> None:
        self.examples = examples
        self.count = 1 + len(re.findall("[0-9]+", examples[0]))

    def read(self, value: object) -> VectorGroup:
        text = re.sub("[ ,]", "", str(value).upper())
        parts = re.fullmatch(r"(D|YN?|ZN?)" + self._LOWER * (self.count - 1), text)
        if not parts:
            fix = f"write each winding, and clock numbers from 0 to 11: {quoted(self.examples[0])}"
            raise InvalidValueError("vector-group", f"{quoted(str(value))} is no vector group", fix)
        first, *rest = parts.groups()
        windings, clocks = [first, *rest[::2]], (0, *map(int, rest[1::2]))
        if is_auto := windings[1].startswith("A") and first.startswith("Y") and not clocks[1]:
            windings[1] = first
        for winding, clock in zip(windings, clocks, strict=True):
            is_odd = first.startswith("Y") != winding.startswith("Y")
            if winding.startswith("A"):
                message = "an autotransformer's first two windings are written YNa0 or Ya0"
                raise InvalidValueError("vector-group", message)
            if clock % 2 != is_odd:
                message = f"these windings give an {'odd' if is_odd else 'even'} clock number"
                raise InvalidValueError("vector-group", message, "check the nameplate")
        return VectorGroup(tuple(windings), clocks, is_auto)

    def json_schema(self) -> dict[str, Any]:
        return {"type": "string", "examples": list(self.examples)}


def share_of(loss: Quantity | None, rating: float | None) -> float:
    """A loss, given in W or in %, as a share of a rating."""
    if loss is None or rating is None:
        return 0.0
    return loss.value.real if loss.dimension == RATIO else loss.value.real / rating


class Windings(Element):
    """A transformer of any number of windings."""

    hv: str = ""
    """The bus of the high-voltage winding."""
    lv: str = ""
    """The bus of the low-voltage winding."""
    un_hv: Voltage
    """Rated voltage of the high-voltage winding."""
    un_lv: Voltage
    """Rated voltage of the low-voltage winding."""
    p_fe: Loss | None = None
    """No-load loss, in W or in % of the HV winding's rating (none)."""
    i0: Percentage | None = None
    """No-load current (just that of `p_fe`)."""
    vector_group: VectorGroup | None = None
    z0_over_z: PositiveFactor | None = None
    """Zero- over positive-sequence impedance (1; no default for a zigzag winding)."""
    r0_over_r: PositiveFactor | None = None
    """The same for the resistance alone (`z0_over_z`)."""
    earthing_hv: Earthing | None = None
    """Between the HV star point, or an autotransformer's, and earth (solid)."""
    earthing_lv: Earthing | None = None
    """Between the LV star point and earth (solid)."""
    tap: Integer = 0
    """Tap position (0); it scales its winding's rated voltage by 1 + tap × tap_step."""
    tap_step: Annotated[float, Measure("%")] | None = None
    """Voltage change of one tap."""
    tap_min: Integer | None = None
    """Lowest tap position."""
    tap_max: Integer | None = None
    """Highest tap position."""
    tap_side: Side = "hv"
    """The tapped winding ("hv")."""
    on_load: Flag = False
    """The taps move under load (only with a `u_set`); a power-station unit's factor needs this."""
    u_set: VoltageLevel | None = None
    """The voltage that an automatic tap changer holds (the tap stays)."""
    dead_band: Annotated[Quantity, Measure("%", "V", bound=POSITIVE)] | None = None
    """How far the voltage may stray to either side of `u_set` (one `tap_step`)."""
    control_side: Side | None = None
    """The winding whose side is held (the one after "hv")."""
    control_bus: str | None = None
    """A bus on that side at which the voltage is measured (the winding's own)."""
    line_drop: Annotated[complex, Measure("ohm", phasor=True)] | None = None
    """Line-drop compensation: the winding's current times this is taken off the voltage (none)."""

    SIDES: ClassVar[tuple[str, ...]]

    @property
    def controlled_side(self) -> str:
        return self.control_side or self.SIDES[1]

    def problems(self) -> Iterator[Diagnostic]:
        yield from super().problems()
        yield from self.disordered(*(f"un_{side}" for side in reversed(self.SIDES)))
        yield from self._tap_problems()
        group = self.vector_group
        for index, side in enumerate(self.SIDES):
            if group and self.given(f"earthing_{side}"):
                if "N" not in group.windings[index]:
                    message = "the vector group brings out no star point on this side"
                    fix = "mark the winding with N, as in YNd or Dyn"
                    yield Diagnostic("conflict", (f"earthing_{side}",), message, fix)
                elif group.is_auto and index == 1:
                    message = "an autotransformer has one star point"
                    yield Diagnostic("conflict", (f"earthing_{side}",), message, "use earthing_hv")

    def _tap_problems(self) -> Iterator[Diagnostic]:
        yield from self.disordered("tap_min", "tap", "tap_max")
        if self.tap and self.tap_step is None:
            message = "a tap other than 0 needs the size of a step"
            yield Diagnostic("missing-key", ("tap_step",), message, 'add tap_step = "2.5 %"')
        for key in self.given("tap", "tap_min", "tap_max"):
            if getattr(self, key) * (self.tap_step or 0) <= -1:
                message = "this tap leaves the winding no turns"
                yield Diagnostic("out-of-range", (key,), message, "check it and tap_step")
        yield from self.requires("u_set", "tap_step", "tap_min", "tap_max")
        for key in ("dead_band", "control_side", "control_bus", "line_drop"):
            yield from self.requires(key, "u_set")
        for key in self.given("tap_side", "control_side"):
            if getattr(self, key) not in self.SIDES:
                yield Diagnostic("out-of-range", (key,), 'this must be "hv" or "lv"')

    def excess_loss(self, loss: str, total: str, rating: float | None) -> Iterator[Diagnostic]:
        """Complain if a loss is more than the uk or i0 of which it is the active part."""
        share, limit = share_of(getattr(self, loss), rating), getattr(self, total)
        if limit is not None and share > limit * (
            _NAMEPLATE_ROUNDING if total == "i0" else 1 + 1e-12
        ):
            needed, has = write_quantity(share, "%", 4), write_quantity(limit, "%", 4)
            message = f"this loss alone needs {total} = {needed}, but {total} is {has}"
            yield Diagnostic("conflict", (loss,), message, f"check {loss}, {total} and the rating")
