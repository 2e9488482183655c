"""The factors of IEC 60909-0, *Short-circuit currents in three-phase a.c. systems*.

Reactances named `x…` are per unit of their own machine's rating.
"""

import math

import numpy as np

from gridcase.arrays import Number

SOURCE = "IEC 60909-0"
SQRT2 = math.sqrt(2)

PEAK_FREQUENCY = 0.4
"""fc/f at which method C takes R/X."""

_DELAYS = (0.02, 0.05, 0.1, 0.25)
_MU = ((0.84, 0.26, 0.26), (0.71, 0.51, 0.30), (0.62, 0.72, 0.32), (0.56, 0.94, 0.38))
_Q = ((1.03, 0.12), (0.79, 0.12), (0.57, 0.12), (0.26, 0.10))


def transformer_factor(c_max: Number, xt: Number) -> Number:
    """KT = 0.95·cmax / (1 + 0.6·xT), for a network transformer or a pair of three windings."""
    return 0.95 * c_max / (1 + 0.6 * xt)


def machine_factor(voltages: Number, c_max: Number, x: Number, sin_phi: Number) -> Number:
    """K = voltages·cmax / (1 + x·sin φ), the form of every generator's and unit's factor.

    KG has Un/UrG and xd″. A unit has KS with (Un·UrTLV / (UrG·UrTHV))² and |xd″ − xT| if its taps
    move on load, and otherwise KSO with that ratio unsquared and xd″. Inside a unit, the generator
    has 1 and xd″, and the transformer 1 and −xT.
    """
    return voltages * c_max / (1 + x * sin_phi)


def heated(r: Number, temperature: Number) -> Number:
    """R = R20·(1 + 0.004/K·(θ − 20 °C)), for the least currents."""
    return r * (1 + 0.004 * (temperature - 20))


def kappa(r_over_x: Number) -> Number:
    """κ = 1.02 + 0.98·exp(−3·R/X) (Pijarski, eq. 7.2)."""
    return 1.02 + 0.98 * np.exp(-3 * r_over_x)


def kappa_with_margin(plain: Number, is_low_voltage: Number) -> Number:
    """1.15·κ of method B, which need not pass 1.8 at LV or 2 above it."""
    return np.maximum(plain, np.minimum(1.15 * plain, np.where(is_low_voltage, 1.8, 2.0)))


def peak_current(kappa: Number, ikss: Number) -> Number:
    """ip = κ·√2·Ik″ (Pijarski, eq. 7.2)."""
    return kappa * SQRT2 * ikss


def dc_heat(kappa: Number, frequency: float, duration: float) -> Number:
    """m = (exp(4·f·T·ln(κ − 1)) − 1) / (2·f·T·ln(κ − 1)), which tends to 2 as κ does."""
    exponent = 4 * frequency * duration * np.log(np.clip(kappa - 1, 1e-300, 1 - 1e-12))
    return 2 * np.expm1(exponent) / exponent


def ac_heat(ratio: Number, duration: float) -> Number:
    """n, the mean square of an a.c. component that decays to 1/`ratio` of its start.

    The current is Ik + (Ik′ − Ik)·exp(−t/T′) + (Ik″ − Ik′)·exp(−10·t/T′), with
    Ik′ = Ik″ / (0.88 + 0.17·Ik″/Ik) and T′ = 3.1 s·Ik/Ik′. That fit starts at a ratio of 1.25,
    from which n goes straight to 1.
    """
    fitted = np.maximum(ratio, 1.25)
    transient = fitted / (0.88 + 0.17 * fitted)
    sizes, rates = (1, transient - 1, fitted - transient), (0, 1, 10)
    n = 1.0
    for one, its_rate in zip(sizes, rates, strict=True):
        for other, rate in zip(sizes, rates, strict=True):
            if its_rate + rate:
                decay = (its_rate + rate) * duration * transient / 3.1
                n = n - one * other * np.expm1(-decay) / decay
    return 1 + (n / fitted**2 - 1) * np.clip((ratio - 1) / 0.25, 0, 1)


def thermal_current(ikss: Number, m: Number, n: Number) -> Number:
    """Ith = Ik″·√(m + n) (Pijarski, eq. 7.3)."""
    return ikss * np.sqrt(m + n)


def _by_delay(t_min: float, curves: list[Number]) -> Number:
    """Between the standard's four curves, a straight line."""
    weights = (np.interp(t_min, _DELAYS, row) for row in np.eye(4))
    return sum(weight * curve for weight, curve in zip(weights, curves, strict=True))


def decay(times_rated: Number, t_min: float) -> Number:
    """μ, which is 1 for a machine that feeds no more than twice its rating (Pijarski, eq. 7.5)."""
    curves = [a + b * np.exp(-c * times_rated) for a, b, c in _MU]
    return np.where(times_rated > 2, np.minimum(_by_delay(t_min, curves), 1), 1)


def motor_decay(pn_per_pole_pair: Number, t_min: float) -> Number:
    """q = a + b·ln(P/p in MW), from 0 to 1, for the faster decay of an induction motor."""
    curves = [np.clip(a + b * np.log(pn_per_pole_pair / 1e6), 0, 1) for a, b in _Q]
    return _by_delay(t_min, curves)


def dc_frequency(frequency: float, time: float) -> float:
    """fc/f at which method C takes R/X for the d.c. component at `time`."""
    cycles = frequency * time
    return 0.27 if cycles < 1 else 0.15 if cycles < 2.5 else 0.092 if cycles < 5 else 0.055


def dc_component(ikss: Number, r_over_x: Number, frequency: float, time: float) -> Number:
    """idc = √2·Ik″·exp(−ω·t·R/X) (Pijarski, eq. 7.6)."""
    return SQRT2 * ikss * np.exp(-2 * math.pi * frequency * time * r_over_x)


def asymmetrical(ib: Number, idc: Number) -> Number:
    """√(Ib² + idc²), the r.m.s. of a sine and a constant; eq. 7.6 of Pijarski has a stray √2."""
    return np.hypot(ib, idc)


def equal_heat(ith: Number, duration: Number, rated_time: Number) -> Number:
    """Ith·√(T/Tr): the current that heats as much in the rated time."""
    return ith * np.sqrt(duration / rated_time)


def section_needed(ith: Number, jth: Number) -> Number:
    """s = Ith/jth, with both for one second (IEC 60865-1)."""
    return ith / jth
