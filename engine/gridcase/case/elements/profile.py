"""Values over time."""

from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np

from gridcase.arrays import Floats
from gridcase.case.elements.base import Element
from gridcase.case.fields import Duration, ListOf, Measure, Reader
from gridcase.case.record import Flag
from gridcase.diagnostics import Diagnostic, InvalidValueError
from gridcase.units.quantity import LARGEST
from gridcase.units.table import read_unit

if TYPE_CHECKING:
    from gridcase.case.sheets.series import TimeTable


class FileName(str):
    """A file's name as written, which carries what was read from it."""

    table: "TimeTable"


class _FileReader(Reader):
    def read(self, value: object) -> str:
        if not isinstance(value, str):
            raise InvalidValueError("wrong-type", "this must be text in quotes")
        return value

    def json_schema(self) -> dict[str, Any]:
        return {"type": "string"}


class _FactorsReader(ListOf):
    def __init__(self) -> None:
        super().__init__(Measure("%", bare=True))

    def read(self, value: object) -> Any:
        is_plain = isinstance(value, list) and set(map(type, value)) <= {int, float}
        if is_plain or (isinstance(value, np.ndarray) and value.dtype.kind in "fi"):
            with suppress(OverflowError):
                numbers = np.asarray(value, float)
                if numbers.ndim == 1 and len(numbers) and (abs(numbers) <= LARGEST).all():
                    return numbers
        return np.array(super().read(value.tolist() if isinstance(value, np.ndarray) else value))


class Profile(Element):
    """Values over time. Plain ones multiply `p` and `q`; a power or an energy sets `p`."""

    values: Annotated[Floats, _FactorsReader()] | None = None
    """One number for each step."""
    step: Duration | None = None
    """How long each value holds (from the file's times)."""
    unit: str | None = None
    """Of `values`, or of a column that states none (they are factors)."""
    file: Annotated[str, _FileReader()] | None = None
    """A CSV file or a workbook; "book.xlsx#tab" names a sheet."""
    column: str | None = None
    """The heading of the column of `file` to take."""
    timezone: str | None = None
    """Of the file's times (none, or central European where its clock changes show)."""
    stamps: Literal["start", "end"] = "start"
    """Which end of its step a time marks ("start")."""
    gaps: Literal["refuse", "interpolate"] = "refuse"
    """What to do about missing rows and empty cells; either way they are named ("refuse")."""
    repeat: Flag = False
    """Start again when it runs out, as a typical day does (false)."""

    RIVALS: ClassVar[tuple[tuple[str, str], ...]] = (("values", "file"),)

    def problems(self) -> Iterator[Diagnostic]:
        yield from super().problems()
        if not (self.values is not None and self.step) and not (self.file and self.column):
            fix = "give values with step, or file with column"
            yield Diagnostic("missing-key", (), "this profile is incomplete", fix)
        if self.step and not 1e-3 <= self.step <= 1e9:
            yield Diagnostic("out-of-range", ("step",), "this must be from 1 ms to 30 years")
        try:
            read_unit(self.unit or "pu")
        except InvalidValueError as error:
            yield error.at(("unit",))
