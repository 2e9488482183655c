"""Parameters of lines and cables."""

import math

import numpy as np

from gridcase.arrays import Number
from gridcase.physics.power import SQRT3, System, line_voltage

SOURCE = "Pijarski, section 2.4"


def over_length(per_length: Number, length: Number) -> Number:
    """A whole line's parameter."""
    return per_length * length


def in_parallel(z: Number, count: Number) -> Number:
    """Of equal conductors or circuits."""
    return z / count


def voltage_loss(z: Number, i: Number, system: System) -> Number:
    """ΔU̲ = √3·Z·I, whose real part is the drop (Pijarski, eq. 4.5)."""
    return line_voltage(z * i, system)


def chained(first: Number, u: Number, second: Number, i: Number) -> Number:
    """One row of the chain matrix applied to a voltage and a current (Pijarski, problem 1.5)."""
    return first * u + second * i


def resistance_per_length(conductivity: Number, cross_section: Number) -> Number:
    """R′ = 1 / (γ·S) (Pijarski, eq. 2.13)."""
    return 1 / (conductivity * cross_section)


def reactance(inductance: Number, frequency: Number) -> Number:
    """X = ω·L, in total or per length (Pijarski, eq. 2.30)."""
    return 2 * math.pi * frequency * inductance


def susceptance(capacitance: Number, frequency: Number) -> Number:
    """B = ω·C, in total or per length (Pijarski, eq. 2.31)."""
    return 2 * math.pi * frequency * capacitance


def capacitor_reactance(capacitance: Number, frequency: Number) -> Number:
    """Xc = 1 / (ω·C), and likewise C from Xc (Pijarski, eq. 5.15)."""
    return 1 / susceptance(capacitance, frequency)


def star_capacitance(b: Number, frequency: Number) -> Number:
    """C = B / ω, of each capacitor of a bank in star (Pijarski, eq. 5.9)."""
    return b / susceptance(1, frequency)


def in_delta(star_admittance: Number) -> Number:
    """A delta of a third of the admittance or capacitance draws the same (Pijarski, eq. 5.11)."""
    return star_admittance / 3


def resonance(inductance: Number, capacitance: Number) -> Number:
    """f = 1 / (2π·√(L·C)), where the two reactances of eq. 1.8 of Pijarski cancel."""
    return 1 / (2 * math.pi * np.sqrt(inductance * capacitance))


def dielectric_conductance(b: Number, tan_delta: Number) -> Number:
    """G = B·tan δ (Pijarski, eq. 2.32)."""
    return b * tan_delta


def reactor_reactance(uk: Number, un: Number, i_rated: Number) -> Number:
    """X = uk·Un / (√3·In), of a current-limiting reactor (Pijarski, eq. 2.37)."""
    return uk * un / (SQRT3 * i_rated)


def distributed_pi(z: Number, y: Number) -> tuple[Number, Number]:
    """The whole Z and Y of the Π that equals a uniform line at its ends.

    Z′ = Z·sinh θ / θ and Y′ = Y·tanh(θ/2) / (θ/2), with θ = √(Z·Y), solve the telegrapher's
    equations for the line of the fourth kind in section 2.4 of Pijarski.
    """
    theta = np.sqrt(z * y + 0j)
    # sinh θ / θ = sinc(jθ/π), which is finite at θ = 0.
    whole, half = np.sinc(1j * theta / np.pi), np.sinc(0.5j * theta / np.pi)
    return z * whole, y * half / np.cosh(theta / 2)


def chain_matrix(z: Number, y: Number) -> tuple[Number, Number, Number, Number]:
    """A, B, C, D of a Π with Y/2 at each end: U₁ = A·U₂ + B·I₂ and I₁ = C·U₂ + D·I₂.

    These are the Kirchhoff equations of problem 1.5 of Pijarski, in phase voltages.
    """
    a = 1 + z * y / 2
    return a, z, y * (1 + z * y / 4), a
