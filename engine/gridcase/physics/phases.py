"""Three-phase sets."""

import numpy as np

A = np.exp(2j * np.pi / 3)
"""The turn by 120 degrees (Pijarski, eq. 1.27)."""

BALANCED = np.array([1, A**2, A])
"""Phases a, b and c of a positive sequence (Pijarski, eq. 1.28)."""

BETWEEN_LINES = np.eye(3) - np.roll(np.eye(3), 1, axis=1)
"""Turns phases a, b, c into the differences ab, bc, ca."""

PHASES, PAIRS = ("a", "b", "c"), ("ab", "bc", "ca")
