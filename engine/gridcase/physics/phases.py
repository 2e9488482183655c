"""Three-phase sets and their symmetrical components."""

import numpy as np

from gridcase.arrays import Complexes

A = np.exp(2j * np.pi / 3)
"""The turn by 120 degrees (Pijarski, eq. 1.27)."""

BALANCED = np.array([1, A**2, A])
"""Phases a, b and c of a positive sequence (Pijarski, eq. 1.28)."""

BETWEEN_LINES = np.eye(3) - np.roll(np.eye(3), 1, axis=1)
"""Turns phases a, b, c into the differences ab, bc, ca."""

PHASES, PAIRS = ("a", "b", "c"), ("ab", "bc", "ca")

TO_PHASES = np.array([[1, 1, 1], BALANCED, BALANCED.conj()]).T
"""Turns the sequences 0, 1, 2 into the phases a, b, c (Kanicki, section 3.2)."""

TO_SEQUENCES = TO_PHASES.conj().T / 3


def phase_matrix(sequence: Complexes) -> Complexes:
    """Z_abc = S·Z_012·S⁻¹ (Kanicki, section 3.3)."""
    return np.asarray(TO_PHASES @ sequence @ TO_SEQUENCES)


def sequence_matrix(phase: Complexes) -> Complexes:
    """Z_012 = S⁻¹·Z_abc·S."""
    return np.asarray(TO_SEQUENCES @ phase @ TO_PHASES)


def kron(matrix: Complexes, kept: int) -> Complexes:
    """Z_kk − Z_ke·Z_ee⁻¹·Z_ek: the first conductors, with the others at earth potential."""
    own, others = slice(kept), slice(kept, None)
    through = np.linalg.solve(matrix[others, others], matrix[others, own])
    return np.asarray(matrix[own, own] - matrix[own, others] @ through)
