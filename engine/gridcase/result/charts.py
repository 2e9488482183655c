"""Curves that a study offers for its report, beyond what its tables hold."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from gridcase.arrays import Floats


class Curve(NamedTuple):
    """In base units. NaN breaks the line."""

    label: str
    x: Floats
    y: Floats
    style: Literal["line", "limit", "ground", "solid"] = "line"


class Chart(NamedTuple):
    title: str
    x: tuple[str, str]
    """What the axis shows, and in which unit; as `y`."""
    y: tuple[str, str]
    curves: Sequence[Curve]
