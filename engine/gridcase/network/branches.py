"""The one branch model: an ideal transformer at the start, followed by a Π section."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from gridcase.arrays import Complexes, Floats, Indices, Mask
from gridcase.numerics.linear import NO_IMPEDANCE


class Modelling(NamedTuple):
    """The simplifications that a study makes in the branches."""

    shunts: bool = True
    """False leaves out line charging and magnetising branches."""
    x_equals_z: bool = False
    """True takes a transformer's reactance as its whole impedance."""
    tapped_ohms: bool = False
    """True keeps the ohms seen from the tapped winding, not from the others."""


@dataclass(frozen=True)
class Branches:
    start: Indices
    end: Indices
    z: Complexes
    y_start: Complexes
    """The admittance at the start of the Π, as `y_end` is at its end."""
    y_end: Complexes
    ratio: Complexes
    """The start's voltage over the voltage that the Π sees there."""
    closed: Mask
    """In service and, for a switch, closed."""
    rated_start: Floats
    """The current allowed at the start; NaN where there is no limit, as in `rated_end`."""
    rated_end: Floats
    no_load: Complexes
    """The shunts' loss at rated voltage, even where they are left out."""

    @property
    def is_rigid(self) -> Mask:
        return abs(self.z) < NO_IMPEDANCE

    @property
    def buses(self) -> Indices:
        """The bus of each terminal: all the starts, then all the ends."""
        return np.concatenate([self.start, self.end])

    @staticmethod
    def joined(parts: Sequence["Branches"]) -> "Branches":
        keys = (field.name for field in fields(Branches))
        return Branches(*(np.concatenate([getattr(part, key) for part in parts]) for key in keys))


class Span(NamedTuple):
    """Where one table's elements stand among the branches."""

    names: tuple[str, ...]
    arms: Indices
    """A column for each element, with its one branch or its three."""
    terminals: Mapping[str, Indices]
    """By the name of an end, such as "hv": its places in `Branches.buses`."""


def plain_branches(start: Indices, end: Indices, closed: Mask) -> Branches:
    """Branches with no impedance, ratio or rating, for an element's builder to fill in."""
    zero, unrated = np.zeros(len(start), complex), np.full(len(start), np.nan)
    return Branches(start, end, zero, zero, zero, zero + 1, closed, unrated, unrated, zero)
