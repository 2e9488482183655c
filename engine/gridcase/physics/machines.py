"""The impedances behind which grids, generators and motors feed a fault."""

import numpy as np

from gridcase.arrays import Number
from gridcase.physics.power import base_impedance, motor_input

LOW_VOLTAGE = 1e3


def voltage_factor(un: Number, is_max: bool = True, is_narrow: bool = False) -> Number:
    """c, by level; `is_narrow` is for LV held within 6 %, not 10 % (Pijarski, table 7.1)."""
    low = 1 + (0.05 if is_narrow else 0.1) * (1 if is_max else -1)
    return np.where(un <= LOW_VOLTAGE, low, 1.1 if is_max else 1.0)


def grid_impedance(c: Number, un: Number, sk: Number) -> Number:
    """|Z| = c·Un² / Sk″ (Pijarski, eq. 2.33)."""
    return c * base_impedance(un, sk)


def generator_reactance(xd: Number, un: Number, sn: Number) -> Number:
    """X = xd″·Un² / Sn (Pijarski, eq. 2.1)."""
    return xd * base_impedance(un, sn)


def generator_r_over_x(un: Number, sn: Number) -> Number:
    """The fictitious R/X that also stands for the a.c. component's decay (Pijarski, eq. 2.2)."""
    return np.where(un <= LOW_VOLTAGE, 0.15, np.where(sn < 100e6, 0.07, 0.05))


def motor_rating(pn: Number, efficiency: Number, cos_phi: Number) -> Number:
    """Sn = Pn / (η·cos φ) (Pijarski, problem 1.3; eq. 2.34 has a stray √3)."""
    return motor_input(pn, efficiency) / abs(cos_phi)


def motor_impedance(ilr_over_in: Number, un: Number, sn: Number) -> Number:
    """|Z| = Un² / (Sn·Ilr/In) (Pijarski, eq. 2.34)."""
    return base_impedance(un, sn) / ilr_over_in


def motor_r_over_x(un: Number, pn_per_pole_pair: Number) -> Number:
    """0.42 at LV; above it 0.15, or 0.1 from 1 MW a pole pair (Pijarski, eqs. 2.35 and 2.36)."""
    return np.where(un <= LOW_VOLTAGE, 0.42, np.where(pn_per_pole_pair < 1e6, 0.15, 0.1))
