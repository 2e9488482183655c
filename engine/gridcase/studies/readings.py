"""Single values from the result of a flow, for the studies that search over flows."""

from typing import Any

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
