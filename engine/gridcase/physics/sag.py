"""A conductor between two supports (Pijarski, chapter 8).

`a` is the span, `h` the rise of its end over its start, `x` a distance from its start, and
p = σ/g the parameter of the curve, where σ is the stress at the lowest point and g the load on a
unit of length and area.
"""

import math

import numpy as np

from gridcase.arrays import Number

SOURCE = "Pijarski, section 8.1"
GRAVITY = 9.80665


def parameter(stress: Number, weight: Number) -> Number:
    """p = σ/g (Pijarski, eq. 8.1)."""
    return stress / weight


def ice_load(diameter: Number, thickness: Number, density: Number) -> Number:
    """The weight of a length of an even sleeve of ice."""
    return GRAVITY * density * math.pi * thickness * (diameter + thickness)


def wind_load(pressure: Number, drag: Number, diameter: Number, thickness: Number) -> Number:
    """The force of a cross wind on a length of conductor with its ice."""
    return pressure * drag * (diameter + 2 * thickness)


def resultant(vertical: Number, across: Number) -> Number:
    """The load of weight and wind together."""
    return np.sqrt(vertical**2 + across**2)


def catenary_length(a: Number, h: Number, p: Number) -> Number:
    """L = √(h² + (2p·sinh(a/2p))²) (Pijarski, eq. 8.16)."""
    return np.sqrt(h**2 + (2 * p * np.sinh(a / (2 * p))) ** 2)


def catenary_offset(a: Number, h: Number, p: Number) -> Number:
    """m, from the vertex to mid-span (Pijarski, eqs. 8.17 to 8.19, in one)."""
    return p * np.arcsinh(h / (2 * p * np.sinh(a / (2 * p))))


def catenary_sag(x: Number, a: Number, h: Number, p: Number, m: Number) -> Number:
    """How far y = p·cosh(x/p) hangs under the chord (Pijarski, eqs. 8.13 and 8.15)."""
    return h * x / a - 2 * p * np.sinh((2 * m - a + x) / (2 * p)) * np.sinh(x / (2 * p))


def catenary_slope(x: Number, a: Number, p: Number, m: Number) -> Number:
    """dy/dx of y = p·cosh(x/p) (Pijarski, eq. 8.1)."""
    return np.sinh((m - a / 2 + x) / p)


def catenary_mean_stress(stress: Number, a: Number, p: Number, m: Number, length: Number) -> Number:
    """The mean of σ·cosh(x/p) along the conductor."""
    return stress * (a + p * np.sinh(a / p) * np.cosh(2 * m / p)) / (2 * length)


def parabola_length(a: Number, h: Number, p: Number) -> Number:
    """L = c·(1 + a⁴/(24·p²·c²)), with c the chord (Pijarski, eqs. 8.5 and 8.21)."""
    return np.sqrt(a**2 + h**2) * (1 + a**4 / (24 * p**2 * (a**2 + h**2)))


def parabola_offset(a: Number, h: Number, p: Number) -> Number:
    """m = p·h/c: eq. 8.10 of Pijarski, with the chord c that its eq. 8.20 implies."""
    return p * h / np.sqrt(a**2 + h**2)


def parabola_sag(x: Number, a: Number, h: Number, p: Number) -> Number:
    """f = x·(a − x)/(2p)·√(1 + (h/a)²) (Pijarski, eqs. 8.3, 8.4 and 8.20)."""
    return x * (a - x) / (2 * p) * np.sqrt(1 + (h / a) ** 2)


def parabola_slope(x: Number, a: Number, h: Number, p: Number) -> Number:
    """dy/dx of that parabola (Pijarski, eq. 8.20)."""
    return h / a + (x - a / 2) / p * np.sqrt(1 + (h / a) ** 2)


def equivalent_span(a: Number, h: Number) -> Number:
    """The level span that changes state alike (Pijarski, eq. 8.11, which lacks the first a)."""
    return a * np.sqrt(2 * a**2 / (2 * a**2 + h**2))


def parabola_slack(a: Number, p: Number) -> Number:
    """(L − a)/a = a²/(24·p²), of a level span (Pijarski, eq. 8.5)."""
    return a**2 / (24 * p**2)


def unstrained(
    slack: Number, stress: Number, temperature: Number, expansion: Number, stretch: Number
) -> Number:
    """The slack at 0 °C with no stress, which is the same in every state (Pijarski, eq. 8.6)."""
    return slack - stretch * stress - expansion * temperature


def stress_at(stress: Number, slope: Number) -> Number:
    """σ·√(1 + y′²): the horizontal part is the same all along the span."""
    return stress * np.sqrt(1 + slope**2)
