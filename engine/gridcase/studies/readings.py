"""Values from one study's result, for the studies that use it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gridcase.arrays import Floats
from gridcase.diagnostics import quoted
from gridcase.result.tables import StudyResult
from gridcase.studies.job import Job


def value(result: StudyResult, title: str, name: str, key: str) -> float | None:
    """In base units; None if the result has no such number."""
    table = result.tables.get(title)
    if table is None or key not in table.columns or name not in table.index:
        return None
    column, row = table.columns[key], table.index[name]
    return float(column.values[row]) if column.present[row] else None


def bus_value(job: Job[Any], result: StudyResult, bus: str, key: str) -> float:
    found = value(result, "bus", bus, key)
    if found is None:
        raise job.refusal((), f"no source reaches bus {quoted(bus)}", "connect it")
    return found


def column_of(result: StudyResult, title: str, names: Sequence[str], key: str) -> Floats:
    """For the named rows; NaN where the result has no such number."""
    table = result.tables.get(title)
    if table is None or key not in table.columns:
        return np.full(len(names), np.nan)
    column = table.columns[key]
    values = np.append(np.where(column.present, column.values, np.nan), np.nan)
    return values[[table.index.get(name, -1) for name in names]]
