"""The operating point of a linear circuit with loads that are not linear.

A fixed-point iteration on one factorisation serves ordinary loading. Behind it stands Newton's
method, which follows the solution up from no load and so never lands on a false root.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from gridcase import working
from gridcase.arrays import Complexes, Floats, Indices
from gridcase.numerics.coils import Circuit
from gridcase.numerics.continuation import CollapseError, raise_load, settle_limits
from gridcase.numerics.linear import Matrix, SingularError, accumulate, factorise
from gridcase.numerics.newton import MOST_ITERATIONS, TOLERANCE

_MOST_SWEEPS = 80


class Legs(NamedTuple):
    """Each draws `power`·(|u|/`rated`)^`exponent` from node `start` to node `end`; −1 is earth."""

    start: Indices
    end: Indices
    power: Complexes
    rated: Floats
    exponent: Floats

    def across(self, x: Complexes) -> Complexes:
        x = np.append(x, 0)
        return np.asarray(x[self.start] - x[self.end])

    def currents(self, u: Complexes) -> Complexes:
        return np.asarray((self.power * (abs(u) / self.rated) ** self.exponent / u).conj())

    def at_nodes(self, currents: Complexes, size: int) -> Complexes:
        ends = np.concatenate([self.start, self.end]) + 1
        return accumulate(ends, np.concatenate([currents, -currents]), size + 1)[1:]


class Holders(NamedTuple):
    """Regulators, each of which holds |`weights`·v[`nodes`]| at `u` with its reactive power."""

    nodes: Indices
    weights: Complexes
    u: Floats
    q_min: Floats
    q_max: Floats
    legs: Indices
    """The legs that deliver it, with the `owner` and the `part` of each."""
    owner: Indices
    part: Floats

    def measured(self, x: Complexes) -> Complexes:
        return np.asarray(x[self.nodes] @ self.weights)


class State(NamedTuple):
    x: Complexes
    v: Complexes
    q: Floats
    limit: Indices


def sweeps(circuit: Circuit, legs: Legs) -> Iterator[Complexes]:
    """The plain iteration: the no-load solution, and each next from the last one's currents."""
    x = circuit.solve()
    while np.isfinite(x).all():
        yield x
        x = circuit.solve(legs.at_nodes(legs.currents(legs.across(x)), len(x)))


def _show(stage: str, step: int, error: Complexes) -> None:
    if show := working.on(stage, "step", (str(step),)):
        show.value("the largest mismatch [pu]", abs(error).max(), "Kirchhoff's current law")


def _fixed_point(circuit: Circuit, legs: Legs, x: Complexes) -> Complexes | None:
    longest = np.inf
    for sweep in range(_MOST_SWEEPS):
        currents = legs.currents(legs.across(x))
        error = circuit.right - circuit.matrix @ x - legs.at_nodes(currents, len(x))
        _show("The fixed-point iterations", sweep, error)
        if circuit.is_met(error, x, abs(currents).max(initial=1e-3)):
            return x
        step = circuit.factor.solve(error)
        length = abs(step[: circuit.nodes]).max()
        if not length < longest:
            return None
        x, longest = x + step, max(length, 1e-6) * (1.2 if sweep else np.inf)
    return None


def solve_phases(circuit: Circuit, legs: Legs, holders: Holders) -> State:
    """Raises `CollapseError` where there is no operating point."""
    x, count = circuit.solve(), len(holders.u)
    start = State(x, x[: circuit.nodes], np.zeros(count), np.zeros(count, int))
    if not count and (solved := _fixed_point(circuit, legs, x)) is not None:
        return start._replace(x=solved, v=solved[: circuit.nodes])
    attempt = partial(_within_limits, circuit, legs, holders)
    strain = accumulate(
        legs.start,
        np.nan_to_num(abs(legs.currents(legs.across(x))), nan=1e30, posinf=1e30),
        circuit.nodes,
    )
    if (unloaded := attempt(0.0, start)) is None:
        raise CollapseError(0.0, int(strain.argmax()), float(abs(x[strain.argmax()])))
    return raise_load(attempt, unloaded, strain)


def with_reactive(legs: Legs, holders: Holders, q: Floats, share: float = 1.0) -> Legs:
    power: Complexes = legs.power * share
    power[holders.legs] -= 1j * q[holders.owner] * holders.part
    return legs._replace(power=power)


def _within_limits(
    circuit: Circuit, legs: Legs, holders: Holders, share: float, state: State
) -> State | None:
    def solve(limit: Indices) -> tuple[Floats, Floats] | None:
        nonlocal state
        q = np.select([limit > 0, limit < 0], [holders.q_max, holders.q_min], state.q)
        if (
            solved := _newton(circuit, legs, holders, share, state._replace(q=q, limit=limit))
        ) is None:
            return None
        state = solved
        return state.q, abs(holders.measured(state.x)) - holders.u

    everyone = np.ones(len(holders.u), bool)
    settled = settle_limits(solve, state.limit, everyone, holders.q_min, holders.q_max)
    return None if settled is None else state


def _newton(
    circuit: Circuit, legs: Legs, holders: Holders, share: float, state: State
) -> State | None:
    """As `newton.newton`, in rectangular coordinates and on the currents."""
    x, q, holding = state.x, state.q, state.limit == 0
    factor, first_sign, longest = None, 0.0, np.inf
    for iteration in range(MOST_ITERATIONS):
        loaded, u = with_reactive(legs, holders, q, share), legs.across(x)
        currents = loaded.currents(u)
        error = circuit.matrix @ x + legs.at_nodes(currents, len(x)) - circuit.right
        above = (abs(holders.measured(x)) - holders.u) * holding
        _show("Newton's iterations", iteration, error)
        if (
            circuit.is_met(error, x, abs(currents).max(initial=1e-3))
            and (abs(above) < TOLERANCE).all()
        ):
            is_same_side = factor is None or factor.sign() == first_sign
            return State(x, x[: circuit.nodes], q, state.limit) if is_same_side else None
        try:
            factor = factorise(jacobian(circuit, loaded, holders, x, holding))
            step = factor.solve(-np.concatenate([error.view(float), above]))
        except SingularError:
            return None
        first_sign = first_sign or factor.sign()
        length = abs(step[: 2 * circuit.nodes]).max()
        if not length < longest:
            return None
        if iteration:
            longest = max(length, 1e-6)
        x, q = x + step[: 2 * len(x)].view(complex), q + step[2 * len(x) :]
    return None


def jacobian(
    circuit: Circuit, legs: Legs, holders: Holders, x: Complexes, holding: Floats
) -> Matrix:
    """By the real and imaginary part of each of x, interleaved, and then by each reactive power."""
    u, matrix, first = legs.across(x), circuit.eased, 2 * len(x)
    currents, start, end = legs.currents(u), legs.start, legs.end
    sign = np.repeat([1, -1, -1, 1], len(u))
    rows, columns = (
        np.r_[matrix.rows, start, start, end, end],
        np.r_[matrix.columns, start, end, start, end],
    )
    # A change du moves a current by plain·du + mirrored·conj(du).
    plain = np.r_[matrix.values, sign * np.tile(legs.exponent / 2 * currents / u, 4)]
    mirrored = np.r_[
        0 * matrix.values, sign * np.tile((legs.exponent / 2 - 1) * currents / u.conj(), 4)
    ]
    by_real, by_imaginary = plain + mirrored, 1j * (plain - mirrored)
    own, part = holders.legs, 1j * holders.part / u[holders.legs].conj()
    by_q, q_rows, q_columns = (
        np.r_[part, -part],
        np.r_[start[own], end[own]],
        first + np.tile(holders.owner, 2),
    )
    measured = holders.measured(x)
    slope = ((holding * measured.conj() / abs(measured))[:, None] * holders.weights).ravel()
    equations = first + np.arange(len(measured))
    watching, watched = equations.repeat(len(holders.weights)), 2 * holders.nodes.ravel()
    entries = (
        (2 * rows, 2 * columns, by_real.real),
        (2 * rows + 1, 2 * columns, by_real.imag),
        (2 * rows, 2 * columns + 1, by_imaginary.real),
        (2 * rows + 1, 2 * columns + 1, by_imaginary.imag),
        (2 * q_rows, q_columns, by_q.real),
        (2 * q_rows + 1, q_columns, by_q.imag),
        (watching, watched, slope.real),
        (watching, watched + 1, -slope.imag),
        (equations, equations, 1.0 - holding),
    )
    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    inside = (rows >= 0) & (columns >= 0)
    return Matrix(first + len(measured), rows[inside], columns[inside], values[inside])
