"""Power, current and the power triangle."""

import math

import numpy as np

from gridcase.arrays import Number

SQRT3 = math.sqrt(3)


def line_current(s: Number, u: Number) -> Number:
    """I = S / (√3·U), the current of a balanced three-phase power (Pijarski, problem 4.1)."""
    return s / (SQRT3 * u)


def other_leg(hypotenuse: Number, leg: Number) -> Number:
    """The missing side of a power, impedance or admittance triangle, such as Q = √(S² − P²)."""
    return np.sqrt(np.maximum(hypotenuse**2 - leg**2, 0.0))


def tan_phi(cos_phi: Number) -> Number:
    """tan φ = sin φ / cos φ, from a cos φ that is negative when capacitive."""
    return other_leg(1.0, cos_phi) / cos_phi


def motor_input(pn: Number, efficiency: Number) -> Number:
    """P = Pn / η, what a motor draws at its rated shaft power (Pijarski, problem 1.3)."""
    return pn / efficiency


def base_impedance(u: Number, s: Number) -> Number:
    """Zb = Ub² / Sb (Pijarski, eq. 3.2)."""
    return u**2 / s


def energy(power: Number, duration: Number) -> Number:
    """A = P·t, for a power that holds through a period (Pijarski, section 6.4)."""
    return power * duration
