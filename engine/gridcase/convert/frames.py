"""The tables of a pandapower JSON file, as plain data. No class that it names is looked up."""

import json
from pathlib import Path
from typing import Any

from gridcase.convert.draft import unique_names
from gridcase.diagnostics import CaseError, quoted
from gridcase.files import file_error, read_text
from gridcase.units.quantity import LARGEST


class Row:
    """One element. A cell that is null or NaN is absent."""

    def __init__(self, path: Path, table: str, index: object, cells: dict[str, Any]) -> None:
        self.path, self.table, self.index, self.name = path, table, index, ""
        self.columns = cells.keys()
        self._cells = {
            key: cell for key, cell in cells.items() if cell is not None and cell == cell
        }

    def error(self, key: str, words: str) -> CaseError:
        message = f"{self.table} {self.index}, column {quoted(key)}: {words}"
        return file_error(self.path, "out-of-range", message, "mend it in pandapower")

    def get(self, key: str, default: Any = None) -> Any:
        """A number."""
        cell = self._cells.get(key, default)
        if cell is not default and not (isinstance(cell, int | float) and abs(cell) < LARGEST):
            if key.startswith(("min_", "max_", "s_sc")) and isinstance(cell, float):
                return default
            raise self.error(key, "this is no number")
        return cell

    def __getitem__(self, key: str) -> float:
        if (cell := self.get(key)) is None:
            raise self.error(key, "this is empty")
        return float(cell)

    def positive(self, key: str, default: float | None = None) -> float:
        if not (value := self[key] if default is None else self.get(key, default)) > 1 / LARGEST:
            raise self.error(key, "this must be greater than zero")
        return float(value)

    def word(self, key: str) -> str:
        cell = self._cells.get(key, "")
        return "" if cell in ("nan", "None") else str(cell)

    @property
    def is_on(self) -> bool:
        return bool(self.get("in_service", True))


class Frames:
    def __init__(self, path: Path) -> None:
        self.path = path
        tree = self._parse(read_text(path)[0])
        if isinstance(tree, dict) and tree.get("_class") == "pandapowerNet":
            tree = self._parse(tree.get("_object"))
        if not isinstance(tree, dict) or not isinstance(tree.get("bus"), dict):
            raise self._unreadable("it has no table of buses")
        self.tables = {
            name: self._rows(name, each)
            for name, each in tree.items()
            if isinstance(each, dict)
            and "DataFrame" in str(each.get("_class"))
            and not name.startswith(("res_", "_"))
        }
        self.settings = Row(path, "network", "", tree)
        options = tree.get("user_pf_options")
        self.options: dict[str, Any] = options if isinstance(options, dict) else {}

    def __getitem__(self, table: str) -> list[Row]:
        return self.tables.get(table, [])

    def _unreadable(self, why: str, line: int | None = None) -> CaseError:
        message = f"this is no pandapower network: {why}"
        return file_error(self.path, "syntax", message, "write it with pandapower.to_json", line)

    def _parse(self, value: Any) -> Any:
        try:
            return json.loads(value) if isinstance(value, str) else value
        except (ValueError, RecursionError) as error:
            raise self._unreadable(str(error), getattr(error, "lineno", None)) from None

    def _rows(self, table: str, frame: dict[str, Any]) -> list[Row]:
        parts = self._parse(frame.get("_object"))
        try:
            if frame.get("orient", "split") != "split":
                return [Row(self.path, table, "", {})] * any(parts.values())
            columns = [*map(str, parts["columns"])]
            rows = [
                Row(self.path, table, index, dict(zip(columns, cells, strict=True)))
                for index, cells in zip(parts["index"], parts["data"], strict=True)
            ]
        except (TypeError, KeyError, ValueError, AttributeError):
            raise self._unreadable(f"its table {quoted(table)} is malformed") from None
        names = unique_names((row.word("name") for row in rows), (row.index for row in rows))
        for row, name in zip(rows, names, strict=True):
            row.name = name
        return rows
