"""The cells of an .xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any
from unicodedata import normalize

from gridcase.diagnostics import CaseError
from gridcase.files import LARGEST_FILE, file_error, too_large

Cell = str | float
"""Text, or a workbook's own number, which has no decimal mark to doubt."""
Row = tuple[int, list[Cell]]

_MOST_ROWS, _MOST_COLUMNS = 2**20, 2**14
_UNSOLVED = re.compile(
    rb'<c r="([A-Z]+[0-9]+)"[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)


class Workbook:
    def __init__(self, data: bytes, path: Path) -> None:
        import openpyxl

        self._path = path
        try:
            self._archive = zipfile.ZipFile(io.BytesIO(data))
            if sum(part.file_size for part in self._archive.infolist()) > LARGEST_FILE:
                raise too_large(path, "unpacked, this workbook")
            for part in self._archive.infolist():
                with self._archive.open(part) as stream:
                    if b"<!DOCTYPE" in stream.read(4096).replace(b"\0", b""):
                        raise ValueError("it defines XML entities")
            with warnings.catch_warnings(action="ignore"):  # about styles and the like
                self._book = openpyxl.load_workbook(
                    io.BytesIO(data), read_only=True, data_only=True
                )
        except CaseError:
            raise
        except Exception as error:  # a damaged archive can fail in any of its parsers
            raise self._damaged(error) from None
        self.tabs: list[str] = [sheet.title for sheet in self._book.worksheets]

    def _damaged(self, error: Exception) -> CaseError:
        message = f"this is no readable .xlsx workbook: {error}"
        return file_error(self._path, "syntax", message, "save it again as .xlsx or CSV")

    def _refuse_formulas(self, sheet: Any) -> None:
        """A formula that no program has worked out would read as an empty cell."""
        with self._archive.open(sheet._worksheet_path) as stream:
            tail = b""
            while block := stream.read(2**20):
                for found in _UNSOLVED.finditer(tail + block) if b"<f" in tail + block else ():
                    if b't="str"' not in found[0]:
                        message = f"the formula in cell {found[1].decode()} has no saved value"
                        fix = "open the workbook in a spreadsheet program, and save it"
                        raise file_error(self._path, "syntax", message, fix)
                tail = block[-(2**14) :]

    def rows(self, tab: str) -> Iterator[Row]:
        sheet = self._book[tab]
        sheet.reset_dimensions()  # some programs state them wrongly
        try:
            self._refuse_formulas(sheet)
            for number, row in enumerate(sheet.iter_rows(), 1):
                if number > _MOST_ROWS or len(row) > _MOST_COLUMNS:
                    raise ValueError("it has more rows or columns than a sheet can")
                yield number, [_cell(cell) for cell in row]
        except CaseError:
            raise
        except Exception as error:
            raise self._damaged(error) from None


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None or isinstance(value, bool | str):
        return "" if value is None else normalize("NFC", str(value).strip())
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime):  # a serial date drifts by fractions of a second
        return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, time):
        return (datetime.combine(datetime.min, value) + timedelta(seconds=0.5)).strftime("%H:%M:%S")
    if not isinstance(value, int | float):
        return str(value)
    is_percent = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
    return _percent(value) if is_percent else float(value)


def _percent(share: float) -> str:
    """With an exponent, so that its point is never taken for a mark of thousands."""
    return f"{100 * share:.14e} %"
