"""The rows of a result table, and why some of them have no numbers."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from gridcase.arrays import Array, Mask, Number
from gridcase.case.model import Case
from gridcase.network.branches import Span
from gridcase.network.columns import Buses
from gridcase.network.nodal import Nodal
from gridcase.result.tables import Column, Table


class Rows(NamedTuple):
    """The elements of one table, which of them carry numbers, and the flags that say why not."""

    names: tuple[str, ...]
    on: Mask
    flags: dict[str, Column]

    def column(self, values: Array, unit: str = "", **options: Number) -> Column:
        return Column(values, unit, present=self.on & options.pop("present", True), **options)

    def table(self, **columns: Column) -> Table:
        """Rows past the last name are inside an element, and are left out."""
        count = len(self.names)
        return Table(
            self.names, {k: each.head(count) for k, each in (self.flags | columns).items()}
        )


def rows_of(names: tuple[str, ...], on: Mask, **states: Mask) -> Rows:
    """A row that is off says so by the first of `states` that is false, or as not supplied."""
    flags, unexplained = {}, ~on
    for key, state in {**states, "supplied": on}.items() if unexplained.any() else ():
        flags[key] = Column(state, present=unexplained & ~state)
        unexplained = unexplained & state
    return Rows(names, on, flags)


def bus_rows(buses: Buses, supplied: Mask) -> Rows:
    rows = rows_of(buses.names[: buses.named], supplied, in_service=buses.in_service)
    return rows._replace(flags={**rows.flags, "supplied": Column(supplied)})


def branch_rows(
    case: Case, spans: Mapping[str, Span], nodal: Nodal
) -> Iterator[tuple[str, Span, Rows]]:
    for title, span in spans.items():
        closed, live = nodal.branches.closed[span.arms[0]], nodal.live[span.arms].max(axis=0)
        in_service, shut = closed.copy(), np.flatnonzero(~closed)
        in_service[shut] = [case.table(title)[span.names[row]].in_service for row in shut]
        yield title, span, rows_of(span.names, live, in_service=in_service, closed=closed)
