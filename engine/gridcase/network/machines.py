"""Grids, generators and motors as impedances in ohms; NaN where their data is lacking."""

import numpy as np

from gridcase.arrays import Complexes, Floats
from gridcase.network.columns import Columns
from gridcase.physics import machines as formulas
from gridcase.physics.power import apparent_power, split_impedance

NEEDED = {
    "source": ("bus", "sk"),
    "generator": ("sn", "un", "xd_subtransient"),
    "motor": ("un", "cos_phi", "efficiency", "ilr_over_in"),
}
"""The keys that each table's impedance takes."""


def source_impedance(
    sources: Columns, un: Floats, c: Floats, sk: str = "sk", x_equals_z: bool = False
) -> Complexes:
    levels = sources.values(sk)
    given = np.array([level and level.value for level in levels], float)
    is_current = np.array([bool(level) and level.dimension == "A" for level in levels], bool)
    size = sources.show()(
        "|Z| [ohm]",
        formulas.grid_impedance,
        c,
        un,
        np.where(is_current, apparent_power(given, un), given),
    )
    z: Complexes = sources.show()(
        "Z [ohm]", split_impedance, size, sources.numbers("r_over_x"), x_equals_z, z="|Z| [ohm]"
    )
    return z


def generator_impedance(generators: Columns, fictitious: bool = False) -> Complexes:
    """With `fictitious`, or where no `r` is given, the resistance is the standard's."""
    un, sn = generators.numbers("un"), generators.numbers("sn")
    x = generators.show()(
        "X [ohm]", formulas.generator_reactance, generators.numbers("xd_subtransient"), un, sn
    )
    r = formulas.generator_r_over_x(un, sn) * x
    generators.show().holds(
        "Rf [ohm]", r, lambda r_over_x, x: r_over_x * x, r / x, x, source="Pijarski, eq. 2.2"
    )
    z: Complexes = (r if fictitious else generators.numbers("r", r)) + 1j * x
    return z


def motor_rating(motors: Columns) -> Floats:
    """The apparent power of one motor."""
    sn: Floats = motors.show()(
        "Sn [VA]", formulas.motor_rating, *map(motors.numbers, ("pn", "efficiency", "cos_phi"))
    )
    return sn


def motor_impedance(motors: Columns) -> Complexes:
    """Of one motor."""
    un, per_pair = motors.numbers("un"), motors.numbers("pn") / motors.numbers("pole_pairs", 1)
    size = motors.show()(
        "|Z| [ohm]",
        formulas.motor_impedance,
        motors.numbers("ilr_over_in"),
        un,
        motor_rating(motors),
    )
    r_over_x = motors.numbers("r_over_x", formulas.motor_r_over_x(un, per_pair))
    return np.asarray(
        motors.show()("Z [ohm]", split_impedance, size, r_over_x, z="|Z| [ohm]"), complex
    )


def source_zero_impedance(sources: Columns, z: Complexes) -> Complexes:
    """From the positive-sequence `z`."""
    r_over_x = sources.numbers("r0_over_x0", sources.numbers("r_over_x"))
    return np.asarray(z.imag * sources.numbers("x0_over_x") * (r_over_x + 1j))
