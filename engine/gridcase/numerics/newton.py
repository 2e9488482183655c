"""Newton-Raphson on the nodal power balance, in polar coordinates and per unit.

W. F. Tinney and C. E. Hart, "Power Flow Solution by Newton's Method", 1967. The unknowns are each
node's angle and relative change of magnitude, interleaved, as its P and Q equations are.
"""

from typing import NamedTuple

import numpy as np

from gridcase import working
from gridcase.arrays import Complexes, Floats, Mask
from gridcase.numerics import kernels
from gridcase.numerics.linear import Matrix, SingularError, factorise, solve_fixed

TOLERANCE = 1e-10
"""The mismatch allowed at a node, as a share of the largest nodal power."""

ROUNDING = 16 * float(np.finfo(float).eps)
"""The error of a sum, as a share of the magnitudes added. No mismatch can be told below it."""

MOST_ITERATIONS = 30
SECONDS = 1e-5
"""For each node of a flow, without the compiled kernels."""


class Injection(NamedTuple):
    """The power fed into each node: constant + linear·|V| + quadratic·|V|²."""

    constant: Complexes
    linear: Complexes
    quadratic: Complexes

    def at(self, magnitude: Floats) -> Complexes:
        power: Complexes = self.constant + (self.linear + self.quadratic * magnitude) * magnitude
        return power

    def slope(self, magnitude: Floats) -> Complexes:
        """|V|·dS/d|V|."""
        slope: Complexes = (self.linear + 2 * self.quadratic * magnitude) * magnitude
        return slope

    def scaled(self, share: float) -> "Injection":
        return Injection(*(share * part for part in self))


def mismatch(y: Matrix, injection: Injection, v: Complexes) -> Complexes:
    """What each node sends into the network, V·conj(Y·V), beyond its injection."""
    surplus: Complexes = v * (y @ v).conj() - injection.at(abs(v))
    return surplus


def allowance(y: Matrix, magnitude: Floats, largest: Floats) -> Floats:
    """The mismatch that passes. Scaling by |V| makes it a test of currents, which V = 0 fails."""
    rounding = ROUNDING * (y._replace(values=abs(y.values)) @ magnitude)
    return np.asarray(magnitude * (TOLERANCE * largest + rounding))


def jacobian(y: Matrix, injection: Injection, v: Complexes) -> Matrix:
    """d(mismatch)/d(angle, ln|V|) for every node. `y` is compact."""
    terms = v[y.rows] * (y.values * v[y.columns]).conj()
    diagonal = y.rows == y.columns
    sent = v * (y @ v).conj()
    by_angle, by_magnitude = -1j * terms, terms
    by_angle[diagonal] += 1j * sent
    by_magnitude[diagonal] += sent - injection.slope(abs(v))
    p, q, angle, magnitude = 2 * y.rows, 2 * y.rows + 1, 2 * y.columns, 2 * y.columns + 1
    return Matrix(
        2 * y.size,
        np.r_[p, p, q, q],
        np.r_[angle, magnitude, angle, magnitude],
        np.r_[by_angle.real, by_magnitude.real, by_angle.imag, by_magnitude.imag],
    )


def sensitivity(
    y: Matrix, injection: Injection, v: Complexes, slack: Mask, held: Mask, gradient: Complexes
) -> Complexes:
    """df/dP + j·df/dQ for one more unit of load at each node, by the adjoint of the Jacobian.

    `gradient` is df/d(ln|V|) + j·df/d(angle).
    """
    fixed = np.c_[slack, slack | held].ravel()
    right = -np.c_[gradient.imag, gradient.real].ravel()
    adjoint = jacobian(y, injection, v).adjoint()
    return solve_fixed(adjoint, fixed, np.zeros(len(fixed)), right).view(complex)


def is_compiled(y: Matrix, flows: float = 1) -> bool:
    """Are this many flows of the network a job for the compiled kernels?"""
    return kernels.worth(SECONDS * y.size * flows)


def newton(
    y: Matrix, injection: Injection, start: Complexes, slack: Mask, held: Mask
) -> Complexes | None:
    """The voltages that balance every node, or None if they cannot be reached from `start`.

    `slack` nodes keep their starting phasor and `held` nodes their magnitude. The equations also
    have low-voltage roots on which no network runs, so an iteration that wanders, or that ends
    beyond a fold (where the Jacobian's determinant has changed sign), counts as a failure.
    """
    if is_compiled(y) and not working.on("Newton's iterations"):
        from gridcase.numerics.kernels.newton import solve_one

        found, is_sure = solve_one(y, injection, start, slack, held, MOST_ITERATIONS)
        if is_sure:
            return found
    free = np.c_[~slack, ~slack & ~held].ravel()
    v, step = start, np.zeros(2 * y.size)
    factor, first_sign, longest = None, 0.0, np.inf
    for iteration in range(MOST_ITERATIONS):
        magnitude = abs(v)
        error = mismatch(y, injection, v).view(float)[free]
        allowed = allowance(y, magnitude, abs(injection.at(magnitude)).max())
        working.on("Newton's iterations", "step", (str(iteration),)).value(
            "the largest mismatch [pu]", abs(error).max(initial=0), "Tinney and Hart"
        )
        if (abs(error) <= allowed.repeat(2)[free]).all():
            return v if factor is None or factor.sign() == first_sign else None
        try:
            factor = factorise(jacobian(y, injection, v).restricted(free))
            step[free] = factor.solve(-error)
        except SingularError:
            return None
        first_sign = first_sign or factor.sign()
        length = abs(step).max()
        if not length < longest or step[1::2].min() <= -1:
            return None
        if iteration:
            longest = max(length, 1e-6)
        v = v * (1 + step[1::2]) * np.exp(1j * step[::2])
    return None
