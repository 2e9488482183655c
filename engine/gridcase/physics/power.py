"""Power, current and the power triangle."""

import math
from typing import Literal

import numpy as np

from gridcase.arrays import Number

SOURCE = "Pijarski, chapter 1"
SQRT3 = math.sqrt(3)


System = Literal["3ph", "1ph", "dc"]


def apparent_power(i: Number, u: Number, system: System = "3ph") -> Number:
    """S = √3·U·I in three phases, and U·I in two wires (Pijarski, eqs. 1.53 and 1.47)."""
    return (SQRT3 if system == "3ph" else 1) * u * i


def line_current(s: Number, u: Number, system: System = "3ph") -> Number:
    """I = S / (√3·U), or S / U in two wires."""
    return s / apparent_power(1, u, system)


def line_voltage(u_phase: Number, system: System = "3ph") -> Number:
    """U = √3·Uf in three phases (Pijarski, eq. 1.31); two wires have but one voltage."""
    return apparent_power(1, u_phase, system)


def wires_in_loop(system: System) -> int:
    """A two-wire line's current passes both wires; three phases need no return (eq. 6.6)."""
    return 1 if system == "3ph" else 2


def other_leg(hypotenuse: Number, leg: Number) -> Number:
    """The missing side of a power, impedance or admittance triangle, such as Q = √(S² − P²)."""
    return np.sqrt(np.maximum(hypotenuse**2 - leg**2, 0.0))


def tan_phi(cos_phi: Number) -> Number:
    """tan φ = sin φ / cos φ, from a cos φ that is negative when capacitive."""
    return other_leg(1.0, cos_phi) / cos_phi


def apparent(p: Number, q: Number) -> Number:
    """S = √(P² + Q²)."""
    return np.hypot(p, q)


def power_factor(p: Number, s: Number) -> Number:
    """cos φ = |P| / S."""
    return abs(p) / s


def from_apparent(s: Number, slope: Number) -> Number:
    """P + jQ, from S and tan φ."""
    return s * (1 + 1j * slope) / np.sqrt(1 + slope**2)


def from_active(p: Number, slope: Number) -> Number:
    """P + jQ, from P and tan φ."""
    return p * (1 + 1j * slope)


def complex_power(u: Number, i: Number) -> Number:
    """S = U·conj(I), of one phase or branch."""
    return u * np.conj(i)


def motor_input(pn: Number, efficiency: Number) -> Number:
    """P = Pn / η, what a motor draws at its rated shaft power (Pijarski, problem 1.3)."""
    return pn / efficiency


def base_impedance(u: Number, s: Number) -> Number:
    """Zb = Ub² / Sb (Pijarski, eq. 3.2)."""
    return u**2 / s


def impedance_per_unit(z: Number, base: Number) -> Number:
    """z = Z / Zb (Pijarski, chapter 3)."""
    return z / base


def admittance_per_unit(y: Number, base: Number) -> Number:
    """y = Y·Zb (Pijarski, chapter 3)."""
    return y * base


def referred(z: Number, u_from: Number, u_to: Number) -> Number:
    """Z·(U₂/U₁)², an impedance seen from another voltage level (Pijarski, eq. 2.11)."""
    return z * (u_to / u_from) ** 2


def shunt_admittance(s: Number, u: Number) -> Number:
    """Y = conj(S) / U², of a load or bank in star (Pijarski, section 2.6, which drops the conj)."""
    return np.conj(s) / u**2


def shunt_power(y: Number, u: Number) -> Number:
    """S = U²·conj(Y), such as a line's no-load loss (Pijarski, eqs. 6.2 and 6.4)."""
    return u**2 * np.conj(y)


def split_impedance(z: Number, r_over_x: Number, x_equals_z: bool = False) -> Number:
    """R + jX from |Z| and R/X: X = Z / √(1 + (R/X)²), or by hand X = Z (Pijarski, eq. 2.33)."""
    return (r_over_x + 1j) * (z if x_equals_z else z / np.sqrt(1 + r_over_x**2))


def compensating_power(p: Number, before: Number, after: Number) -> Number:
    """Qc = P·(tan φ₁ − tan φ₂), which turns a load from one to the other (Pijarski, chapter 5)."""
    return p * (before - after)
