"""The least distances from a conductor to what lies under it (Pijarski, tables 8.1 and 8.2)."""

import numpy as np

from gridcase.arrays import Number

ELECTRICAL = {15e3: 0.16, 110e3: 1.0, 220e3: 1.7, 400e3: 2.8}
"""Del by nominal voltage. The note to table 8.1 misprints 400 kV as 220 kV."""

GROUND = {"ground": (5.0, 5.6), "steep_ground": (2.0, 3.0)}
"""From EN 50341-1, for bare conductors above 1 kV: what is added to Del, and the least sum."""

BUILDINGS = {
    "remote_roof": (0.2, 0.5),
    "balcony": (2.5, 2.5),
    "accessible_roof": (1.5, 2.5),
    "door": (0.2, 0.5),
}
"""From N SEP-E-003, for fully insulated conductors: up to 1 kV, and up to 30 kV."""


def ground_clearance(added: Number, d_el: Number, least: Number) -> Number:
    """A distance plus Del, and no less than a floor (Pijarski, table 8.1)."""
    return np.maximum(added + d_el, least)
