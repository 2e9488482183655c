"""A validated case as arrays.

Everything here is per unit, on `BASE_POWER` and each bus's nominal voltage.
"""

BASE_POWER = 1e6
