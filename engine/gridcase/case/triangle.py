"""A complex power from any two values of its triangle."""

import math

from gridcase.diagnostics import Diagnostic, InvalidValueError, listed
from gridcase.physics.power import from_active, from_apparent, other_leg, tan_phi
from gridcase.working import SILENT, Show

TRIANGLE = ("p", "q", "s", "cos_phi", "tan_phi")
ANGLES = ("cos_phi", "tan_phi")


def unfixed(given: list[str]) -> Diagnostic | None:
    """The error if the keys given are not just enough to fix a power."""
    if len(given) == 2 and set(given) != set(ANGLES):
        return None
    code = "conflict" if len(given) > 2 else "missing-key"
    message = f"it takes two values to fix a power, and this has {listed(given) or 'none'}"
    return Diagnostic(code, (), message, "give p with q, or a size with cos_phi or tan_phi")


def complete_power(
    p: float | None,
    q: float | None,
    s: float | None,
    cos_phi: float | None,
    slope: float | None,
    show: Show = SILENT,
) -> complex:
    """p + jq; `slope` is tan φ. With no angle, or with `s` and `p` alone, q is not negative."""
    if p is not None and q is not None:
        return complex(p, q)
    if s is not None and (leg := q if p is None else p) is not None:
        if abs(leg) > s * (1 + 1e-12):
            message = "the apparent power is smaller than p or q"
            raise InvalidValueError("conflict", message, "check both values")
        found, given = ("P [W]", "Q [var]")[:: 1 if p is None else -1]
        other = show(found, other_leg, s, leg, hypotenuse="S [VA]", leg=given)
        return complex(other, leg) if p is None else complex(p, other)
    if cos_phi == 0:  # only the sign of this zero tells a coil from a capacitor
        if s is None:
            raise InvalidValueError("conflict", "at cos_phi = 0 only s gives the size", "")
        return complex(0, math.copysign(s, cos_phi))
    slope = slope or 0.0 if cos_phi is None else float(show("tan φ", tan_phi, cos_phi))
    if s is not None:
        return complex(show("S [VA]", from_apparent, s, slope, s="|S| [VA]"))
    if p is not None:  # an inductive load draws reactive power whichever way p flows
        return complex(
            show("S [VA]", from_active, p, slope if cos_phi is None or p >= 0 else -slope)
        )
    if q is None or not slope or q * slope < 0:
        message = "no load has this q at this power factor"
        raise InvalidValueError("conflict", message, "q is positive when inductive")
    return complex(q / slope, q)
