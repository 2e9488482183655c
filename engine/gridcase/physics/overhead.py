"""An overhead line's constants per length from its geometry, and its corona."""

import math

import numpy as np

from gridcase.arrays import Complexes, Floats, Number

SOURCE = "Pijarski, section 2.4"
MU0 = 4e-7 * math.pi
EPSILON0 = 8.8541878128e-12

SOLID_GMR = math.exp(-1 / 4)
"""The geometric mean radius of a solid round wire, as a share of its radius."""


def geometric_mean(distances: Floats) -> float:
    """b = ³√(b₁₂·b₂₃·b₃₁), the mean spacing of a transposed line (Pijarski, eq. 2.21)."""
    return float(np.exp(np.log(distances).mean()))


def bundle_circle(count: Number, spacing: Number) -> Number:
    """R = a / (2·sin(π/m)), the radius on which m conductors stand `spacing` apart."""
    return spacing / (2 * np.sin(np.pi / np.maximum(count, 2)))


def bundle_radius(radius: Number, count: Number, circle: Number) -> Number:
    """rz = (m·r·R^(m−1))^(1/m): eq. 2.18 of Pijarski, with the mean taken over all pairs."""
    return (count * radius * circle ** (count - 1)) ** (1 / count)


def inductance(spacing: Number, gmr: Number) -> Number:
    """L′ = μ₀/(2π)·ln(b/r₀) (Pijarski, eq. 2.15)."""
    return MU0 / (2 * math.pi) * np.log(spacing / gmr)


def potential_coefficient(spacing: Number, radius: Number) -> Number:
    """The voltage for a unit of charge on a length."""
    return np.asarray(1 / capacitance(spacing, radius))


def capacitance(spacing: Number, radius: Number) -> Number:
    """C′ = 2π·ε₀ / ln(b/r); eq. 2.23 of Pijarski rounds 2π·ε₀ to 1/18 nF/m."""
    return 2 * math.pi * EPSILON0 / np.log(spacing / radius)


def air_density(pressure: Number, temperature: Number) -> Number:
    """δ = 0.302·p / (273 + t), with p in hPa (Pijarski, eq. 2.27)."""
    return 0.302 * (pressure / 100) / (273 + temperature)


def corona_onset(factor: Number, surface: Number, spacing: Number, radius: Number) -> Number:
    """The phase voltage U = 48.9 kV/cm·m·δ·r·log(b/r) (Pijarski, eq. 2.26).

    `factor` is m·δ. The first r is `surface`: the charge of a phase over 2π·ε₀ times the largest
    field, which for one conductor is its radius.
    """
    return 48.9e5 * factor * surface * np.log10(spacing / radius)


def bundle_surface(radius: Number, count: Number, circle: Number) -> Number:
    """m·r / (1 + (m − 1)·r/R): m conductors share the charge, and each crowds it outwards."""
    return count * radius / (1 + (count - 1) * radius / circle)


def peek_loss(
    u: Number, onset: Number, density: Number, radius: Number, spacing: Number, frequency: Number
) -> Number:
    """ΔP′ = 241/δ·(f + 25)·(U − U₀)²·√(r/b)·10⁻⁵ kW/km a phase, U in kV (Pijarski, eq. 2.28)."""
    excess = np.maximum(u - onset, 0) / 1e3
    return 241e-5 / density * (frequency + 25) * excess**2 * np.sqrt(radius / spacing)


def carson(distances: Floats, frequency: float, resistivity: float) -> Complexes:
    """Z′ = ω·μ₀/8 + jω·μ₀/(2π)·ln(De/d) of conductors with earth return, less their resistance.

    These are the first terms of Carson's series, with the return at the depth
    De = 1.8514·√(ρ/(ω·μ₀)). On the diagonal of `distances` stands each conductor's mean radius.
    """
    omega = 2 * math.pi * frequency
    depth = 1.85138 * math.sqrt(resistivity / (omega * MU0))
    return np.asarray(omega * (MU0 / 8 + 1j * inductance(depth, distances)))
