"""Transformers."""

import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

from gridcase.case.elements.base import Element
from gridcase.case.fields import (
    NOT_NEGATIVE,
    Impedance,
    Measure,
    PositiveFactor,
    RatedPower,
    Reader,
    Voltage,
)
from gridcase.case.record import Integer
from gridcase.diagnostics import Diagnostic, InvalidValueError, quoted
from gridcase.units.quantity import Quantity, write_quantity
from gridcase.units.table import RATIO

Percentage = Annotated[float, Measure("%", bound=NOT_NEGATIVE)]
Loss = Annotated[Quantity, Measure("kW", "%", bound=NOT_NEGATIVE)]

_NAMEPLATE_ROUNDING = 1.01
"""Catalogues that neglect the magnetising current round `i0` to just under `p_fe`."""


class VectorGroup(NamedTuple):
    """The windings' connections (D, Y, YN, Z or ZN, in capitals) and the clock number."""

    hv: str
    lv: str
    clock: int


class _VectorGroupReader(Reader):
    _FORM = re.compile(r"(D|YN?|ZN?)(D|YN?|ZN?)(1[01]|0?[0-9])")

    def read(self, value: object) -> VectorGroup:
        parts = self._FORM.fullmatch(str(value).replace(" ", "").upper())
        if not parts:
            fix = 'write both windings and a clock number from 0 to 11, as in "Dyn5" or "YNd11"'
            raise InvalidValueError("vector-group", f"{quoted(str(value))} is no vector group", fix)
        group = VectorGroup(parts[1], parts[2], int(parts[3]))
        is_odd = group.hv.startswith("Y") != group.lv.startswith("Y")
        if group.clock % 2 != is_odd:
            message = f"these windings give an {'odd' if is_odd else 'even'} clock number"
            raise InvalidValueError("vector-group", message, "check the nameplate")
        return group

    def json_schema(self) -> dict[str, Any]:
        return {"type": "string", "examples": ["Dyn5", "YNd11", "Yzn5", "YNyn0"]}


class Transformer(Element):
    """A two-winding transformer, as a T circuit."""

    hv: str
    """The bus of the high-voltage winding."""
    lv: str
    """The bus of the low-voltage winding."""
    sn: RatedPower | None = None
    """Rated power; only an ideal transformer may go without."""
    un_hv: Voltage
    """Rated voltage of the high-voltage winding."""
    un_lv: Voltage
    """Rated voltage of the low-voltage winding."""
    uk: Percentage
    """Short-circuit voltage; "0 %" makes the transformer ideal."""
    p_cu: Loss | None = None
    """Load loss at rated current, in W or in % of `sn`."""
    p_fe: Loss | None = None
    """No-load loss, in W or in % of `sn` (none)."""
    i0: Percentage | None = None
    """No-load current (just that of `p_fe`)."""
    vector_group: Annotated[VectorGroup, _VectorGroupReader()] | None = None
    """The LV side lags by the clock number times 30 degrees (no shift)."""
    z0_over_z: PositiveFactor | None = None
    """Zero- over positive-sequence impedance (1; no default for a zigzag winding)."""
    earthing_hv: Impedance | None = None
    """Between the HV star point and earth (solid)."""
    earthing_lv: Impedance | None = None
    """Between the LV star point and earth (solid)."""
    tap: Integer = 0
    """Tap position (0); it scales its winding's rated voltage by 1 + tap × tap_step."""
    tap_step: Annotated[float, Measure("%")] | None = None
    """Voltage change of one tap."""
    tap_min: Integer | None = None
    """Lowest tap position."""
    tap_max: Integer | None = None
    """Highest tap position."""
    tap_side: Literal["hv", "lv"] = "hv"
    """The tapped winding ("hv")."""

    REFERENCES: ClassVar[Mapping[str, str]] = {"hv": "bus", "lv": "bus"}

    def share(self, loss: Quantity | None) -> float:
        """A loss, given in W or in %, as a share of `sn`."""
        if loss is None or self.sn is None:
            return 0.0
        return loss.value.real if loss.dimension == RATIO else loss.value.real / self.sn

    def problems(self) -> Iterator[Diagnostic]:
        yield from self._nameplate_problems()
        yield from self.disordered("tap_min", "tap", "tap_max")
        if self.tap and self.tap_step is None:
            message = "a tap other than 0 needs the size of a step"
            yield Diagnostic("missing-key", ("tap_step",), message, 'add tap_step = "2.5 %"')
        if self.tap * (self.tap_step or 0) <= -1:
            message = "this tap leaves the winding no turns"
            yield Diagnostic("out-of-range", ("tap",), message, "check tap and tap_step")
        for side in ("hv", "lv"):
            is_earthed = not self.vector_group or "N" in getattr(self.vector_group, side)
            if self.given(f"earthing_{side}") and not is_earthed:
                message = "the vector group brings out no star point on this side"
                fix = "mark the winding with N, as in YNd or Dyn"
                yield Diagnostic("conflict", (f"earthing_{side}",), message, fix)

    def _nameplate_problems(self) -> Iterator[Diagnostic]:
        if self.un_hv < self.un_lv:
            yield Diagnostic("conflict", ("un_hv",), "un_hv is below un_lv", "swap the windings")
        losses = (loss.value for loss in (self.p_cu, self.p_fe) if loss)
        if self.sn is None and (self.uk or self.i0 or any(losses)):
            message = "a transformer that is not ideal needs its rated power"
            yield Diagnostic("missing-key", ("sn",), message, 'add sn = "… kVA"')
        for loss, total, slack in (("p_cu", "uk", 1 + 1e-12), ("p_fe", "i0", _NAMEPLATE_ROUNDING)):
            share, limit = self.share(getattr(self, loss)), getattr(self, total)
            if limit is not None and share > limit * slack:
                needed, has = write_quantity(share, "%", 4), write_quantity(limit, "%", 4)
                message = f"this loss alone needs {total} = {needed}, but {total} is {has}"
                yield Diagnostic("conflict", (loss,), message, f"check {loss}, {total} and sn")
