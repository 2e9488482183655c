"""Transformers of two and of three windings."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar

from gridcase.case.elements.windings import Loss, VectorGroup, VectorGroupReader, Windings
from gridcase.case.fields import (
    NOT_NEGATIVE,
    Angle,
    Branch,
    Earthing,
    Measure,
    Percentage,
    RatedPower,
    Voltage,
)
from gridcase.diagnostics import Diagnostic, warning

PAIRS = ("hv_mv", "hv_lv", "mv_lv")

ZeroSequence = Annotated[complex, Measure("%", bound=NOT_NEGATIVE, phasor=True)]


class Transformer(Windings):
    """A two-winding transformer or autotransformer, as a T circuit."""

    sn: RatedPower | None = None
    """Rated power; only an ideal transformer, or one given by `x`, may go without."""
    uk: Percentage | None = None
    """Short-circuit voltage; "0 %" makes the transformer ideal."""
    p_cu: Loss | None = None
    """Load loss at rated current, in W or in % of `sn`."""
    x: Annotated[float, Measure("ohm")] | None = None
    """In place of `uk`: the reactance at `un_lv`, which in an equivalent may be negative."""
    r: Annotated[float, Measure("ohm")] | None = None
    """With `x`, the resistance."""
    shift: Angle = 0.0
    """How far the LV side lags beyond its vector group, as in a phase shifter (0 deg)."""
    vector_group: (
        Annotated[VectorGroup, VectorGroupReader("Dyn5", "YNd11", "Yzn5", "YNa0")] | None
    ) = None
    """The LV side lags by the clock number times 30 degrees (no shift)."""

    phases: Branch | None = None
    """Makes it single-phase, with its HV winding here; `un_hv` and `un_lv` are the windings'."""
    phases_lv: Branch | None = None
    """Where its LV winding is (as `phases`)."""

    SIDES: ClassVar[tuple[str, ...]] = ("hv", "lv")
    TERMINALS: ClassVar[tuple[str, ...]] = SIDES
    REFERENCES: ClassVar[Mapping[str, str]] = dict.fromkeys((*SIDES, "control_bus"), "bus")
    RIVALS: ClassVar[tuple[tuple[str, str], ...]] = (("uk", "x"), ("p_cu", "r"))

    def winding(self, side: str) -> str | None:
        """The phases of a single-phase unit's winding."""
        return self.phases_lv or self.phases if side == "lv" else self.phases

    def problems(self) -> Iterator[Diagnostic]:
        yield from super().problems()
        if self.uk is None and self.x is None:
            yield Diagnostic("missing-key", ("uk",), "this key is required", 'add uk = "… %"')
        yield from self.requires("x", "r")
        yield from self.requires("r", "x")
        yield from self.requires("phases_lv", "phases")
        if self.phases and self.shift:
            yield Diagnostic("conflict", ("shift",), "this is for a three-phase transformer")
        for key in self.given("vector_group", "earthing_hv", "earthing_lv") if self.phases else ():
            yield Diagnostic(
                "conflict", (key,), "this is for a three-phase transformer", "remove it"
            )
        losses = (loss.value for loss in (self.p_cu, self.p_fe) if loss)
        if self.sn is None and (self.uk or self.i0 or any(losses)):
            message = "a transformer that is not ideal needs its rated power"
            yield Diagnostic("missing-key", ("sn",), message, 'add sn = "… kVA"')
        yield from self.excess_loss("p_cu", "uk", self.sn)
        yield from self.excess_loss("p_fe", "i0", self.sn)


class Transformer3w(Windings):
    """A three-winding transformer or an autotransformer with a tertiary, as a star."""

    mv: str = ""
    """The bus of the middle winding."""
    lv: str = ""
    """The bus of the low-voltage winding (it is left open)."""
    un_mv: Voltage
    """Rated voltage of the middle winding."""
    sn_hv: RatedPower
    """Rated power of the high-voltage winding."""
    sn_mv: RatedPower
    """Rated power of the middle winding."""
    sn_lv: RatedPower
    """Rated power of the low-voltage winding."""
    base_power: RatedPower | None = None
    """The power at which every pair's `uk` and `p_cu` hold (the smaller rating of each pair)."""
    uk_hv_mv: Percentage
    """Short-circuit voltage between the high-voltage and the middle winding."""
    uk_hv_lv: Percentage
    """Between the high- and the low-voltage winding."""
    uk_mv_lv: Percentage
    """Between the middle and the low-voltage winding."""
    p_cu_hv_mv: Loss | None = None
    """Load loss of the high-voltage and the middle winding, in W or in %."""
    p_cu_hv_lv: Loss | None = None
    """Of the high- and the low-voltage winding."""
    p_cu_mv_lv: Loss | None = None
    """Of the middle and the low-voltage winding."""
    vector_group: Annotated[VectorGroup, VectorGroupReader("YNyn0d11", "YNa0d11")] | None = None
    """Each lower side lags the HV side by its clock number times 30 degrees (no shift)."""
    z0_hv_mv: ZeroSequence | None = None
    """That pair's zero-sequence ur + j·ux, on the power of its `uk` (from `z0_over_z`)."""
    z0_hv_lv: ZeroSequence | None = None
    """The same for the high- and the low-voltage winding."""
    z0_mv_lv: ZeroSequence | None = None
    """The same for the middle and the low-voltage winding."""
    earthing_mv: Earthing | None = None
    """Between the middle winding's star point and earth (solid)."""

    SIDES: ClassVar[tuple[str, ...]] = ("hv", "mv", "lv")
    TERMINALS: ClassVar[tuple[str, ...]] = ("hv", "mv")
    REFERENCES: ClassVar[Mapping[str, str]] = dict.fromkeys((*SIDES, "control_bus"), "bus")

    def pair_rating(self, pair: str) -> float:
        return self.base_power or min(
            float(getattr(self, f"sn_{side}")) for side in pair.split("_")
        )

    def problems(self) -> Iterator[Diagnostic]:
        yield from super().problems()
        for pair in PAIRS:
            yield from self.excess_loss(f"p_cu_{pair}", f"uk_{pair}", self.pair_rating(pair))
        yield from self.excess_loss("p_fe", "i0", self.sn_hv)
        # Leakage stores energy under every loading only if the pairs' roots form a triangle.
        roots = [math.sqrt(getattr(self, f"uk_{pair}") / self.pair_rating(pair)) for pair in PAIRS]
        if 2 * max(roots) > sum(roots) * (1 + 1e-9):
            fix = "check the power at which each uk holds, and base_power"
            yield warning("implausible", (), "no three windings have these three uk together", fix)
