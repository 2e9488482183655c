"""Losses that depend on voltage and weather, and not on the load.

"The slides" are unsigned Polish slides on estimating the fixed energy losses of distribution
networks. Losses are three-phase, and those of lines are in W/m.
"""

import math

import numpy as np

from gridcase.arrays import Number

SOURCE = "the slides"


def core_resistance(un: Number, p_fe: Number) -> Number:
    """RFe = Un² / ΔP₀ (the slides, eq. 2)."""
    return un**2 / p_fe


def core_loss(u: Number, r_fe: Number) -> Number:
    """ΔP = U² / RFe (the slides, eq. 1)."""
    return u**2 / r_fe


def peterson_loss(
    u_phase: Number, frequency: Number, f: Number, spacing: Number, radius: Number
) -> Number:
    """3·20.94·10⁻⁶·f·U²·F / log²(D/R) kW/km with U in kV, in dry weather (the slides)."""
    return 3 * 20.94e-6 * frequency * (u_phase / 1e3) ** 2 * f / np.log10(spacing / radius) ** 2


def leakage_110_kv(u: Number, humidity: Number, exponent: Number) -> Number:
    """0.02·U²·10⁻ⁿ kW/km with U in kV, and 0.05 above 70 % humidity (the slides, eq. 7)."""
    return np.where(humidity > 0.7, 0.05, 0.02) * (u / 1e3) ** 2 * 10.0**-exponent


def leakage_15_kv(u: Number, humidity: Number, temperature: Number) -> Number:
    """1.2·g·10⁻⁹·U² W/km, with g by humidity and frost (the slides, eq. 8)."""
    wet = np.where(temperature > 0, 100, 130)
    return 1.2e-12 * np.where(humidity > 0.9, wet, np.where(humidity > 0.8, 80, 30)) * u**2


def relative_density(constant: Number, pressure: Number, temperature: Number) -> Number:
    """δ = k·b / (273 + T), with b in mm Hg (the slides, eq. 9)."""
    return constant * (pressure / 133.322387) / (273 + temperature)


def leakage_400_v(u: Number, density: Number, fw: Number, ft: Number, exponent: Number) -> Number:
    """1.2·0.6·U²·δ·Fw·Ft·10⁻ⁿ W/km (the slides, eq. 9)."""
    return 1.2e-3 * 0.6 * u**2 * density * fw * ft * 10.0**-exponent


def measured_tan_delta(frequency: Number, resistance: Number, capacitance: Number) -> Number:
    """tan δ = 1 / (2π·f·R·C), of insulation taken as R and C in parallel."""
    return 1 / (2 * math.pi * frequency * resistance * capacitance)
