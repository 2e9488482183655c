"""Parameters of lines and cables."""

import math

from gridcase.arrays import Number


def resistance_per_length(conductivity: Number, cross_section: Number) -> Number:
    """R′ = 1 / (γ·S) (Pijarski, eq. 2.13)."""
    return 1 / (conductivity * cross_section)


def reactance(inductance: Number, frequency: Number) -> Number:
    """X = ω·L, in total or per length (Pijarski, eq. 2.30)."""
    return 2 * math.pi * frequency * inductance


def susceptance(capacitance: Number, frequency: Number) -> Number:
    """B = ω·C, in total or per length (Pijarski, eq. 2.31)."""
    return 2 * math.pi * frequency * capacitance
