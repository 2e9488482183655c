"""The keys with which a study over time chooses its steps."""

from datetime import date, datetime
from typing import Annotated, Any

from gridcase.case.fields import Duration, Reader
from gridcase.case.record import Record
from gridcase.case.sheets.clock import read_moment
from gridcase.diagnostics import InvalidValueError
from gridcase.network.timeline import Window


class _MomentReader(Reader):
    def read(self, value: object) -> datetime:
        try:
            if isinstance(value, date) or (
                isinstance(value, str) and (value[:4].isdigit() or value[2:3] == ".")
            ):
                return read_moment(str(value))
        except ValueError:
            pass
        raise InvalidValueError("bad-time", "this is no date", 'write "2026-03-01 14:30"')

    def json_schema(self) -> dict[str, Any]:
        return {"type": "string", "examples": ["2026-03-01 14:30"]}


class WindowKeys(Record):
    """The time that a study goes through."""

    start: Annotated[datetime, _MomentReader()] | None = None
    """The date and time of the first step (the latest start among the profiles)."""
    duration: Duration | None = None
    """How long it goes on (as long as the profiles)."""
    step: Duration | None = None
    """The longest step (the longest that fits every profile)."""

    def window(self) -> Window:
        return Window(self.start, self.duration, self.step)
