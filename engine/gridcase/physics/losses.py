"""Energy losses, and the losses of transformers in parallel."""

import numpy as np

from gridcase.arrays import Number

SOURCE = "Pijarski, chapter 6"


def energy(power: Number, duration: Number) -> Number:
    """A = P·t, for a power that holds through a period (Pijarski, eq. 6.21)."""
    return power * duration


def peak_hours(energy: Number, peak: Number) -> Number:
    """Ts = A / Ps, the time in which the peak would give the same energy (Pijarski, eq. 6.27)."""
    return energy / peak


def eimer_loss_hours(peak_hours: Number) -> Number:
    """τ = ⅔·Ts, which fits Eimer's curves from 3000 h to 6000 h (Pijarski, eq. 6.31)."""
    return 2 / 3 * peak_hours


def transformer_loss(p_fe: Number, p_cu: Number, s: Number, sn: Number) -> Number:
    """ΔP = ΔPfe + ΔPcu·(S/Sn)² (Pijarski, eq. 6.12)."""
    return p_fe + p_cu * (s / sn) ** 2


def best_count(p_fe: Number, p_cu: Number, s: Number, sn: Number) -> Number:
    """k = (S/Sn)·√(ΔPcu/ΔPfe), the number of equal units that loses least (Pijarski, eq. 6.34)."""
    return s / sn * np.sqrt(p_cu / p_fe)


def switching_load(more_no_load: Number, less_load: Number, s: Number) -> Number:
    """The load at which two sets of units lose the same; eq. 6.36 of Pijarski for any two sets.

    The second set has `more_no_load` loss than the first, and `less_load` loss at the load `s`.
    """
    return s * np.sqrt(more_no_load / less_load)
