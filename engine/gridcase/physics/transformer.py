"""The equivalent circuit of a transformer, from its nameplate.

`uk`, `i0` and both losses are fractions of the rating; `un` is the voltage of the winding to which
the result is referred.
"""

import numpy as np

from gridcase.arrays import Number
from gridcase.physics.power import base_impedance, other_leg


def series_impedance(
    uk: Number, p_cu: Number, un: Number, sn: Number, x_equals_z: bool = False
) -> Number:
    """Z = (ur + j·ux)·Un²/Sn, with ur = ΔPcu/Sn and ux = √(uk² − ur²) (Pijarski, eqs. 2.3, 2.4).

    By hand, ux = uk is taken for large units.
    """
    return (p_cu + 1j * (uk if x_equals_z else other_leg(uk, p_cu))) * base_impedance(un, sn)


def star_arm(one_pair: Number, other_pair: Number, opposite_pair: Number) -> Number:
    """Z₁ = (Z₁₂ + Z₁₃ − Z₂₃) / 2, an arm of a three-winding unit (Pijarski, eqs. 2.7, 2.8)."""
    return (one_pair + other_pair - opposite_pair) / 2


def magnetising_admittance(i0: Number, p_fe: Number, un: Number, sn: Number) -> Number:
    """Y = (g − j√(i0² − g²))·Sn/Un², with g = ΔPfe/Sn (Pijarski, eqs. 2.5 and 2.6)."""
    return (p_fe - 1j * other_leg(i0, p_fe)) / base_impedance(un, sn)


def tapped_voltage(un: Number, tap: Number, step: Number) -> Number:
    """U = Un·(1 + tap·step), the rated voltage of a tapped winding (Pijarski, problem 5.2)."""
    return un * (1 + tap * step)


def complex_ratio(u_hv: Number, u_lv: Number, shift: Number) -> Number:
    """The ratio of the HV to the LV phasor when the LV side lags by `shift` degrees."""
    return u_hv / u_lv * np.exp(1j * np.radians(shift))


def t_to_pi(z: Number, y: Number) -> tuple[Number, Number]:
    """The series impedance and each end's admittance of the Π equal to a symmetrical T.

    The T has Z/2 in each arm and Y in its leg; this is the star-delta transformation.
    """
    growth = 1 + z * y / 4
    return z * growth, y / (2 * growth)
