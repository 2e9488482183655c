"""The data in a MATPOWER case file. Nothing is executed.

Besides plain assignments, it reads the arithmetic with which MATPOWER's own distribution cases turn
ohms into per unit: numbers, and whole columns. Any other statement is refused.
"""

import ast
import operator
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gridcase.arrays import Floats
from gridcase.diagnostics import CaseError, quoted
from gridcase.files import file_error

COLUMNS = {
    "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
}
_INDICES = {
    "bus": "PQ PV REF NONE " + COLUMNS["bus"],
    "gen": COLUMNS["gen"],
    "brch": COLUMNS["branch"].removesuffix(" ANGMIN ANGMAX"),
}
_CONSTANTS = {name: n + 1.0 for names in COLUMNS.values() for n, name in enumerate(names.split())}
_FUNCTIONS: dict[str, Any] = {
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "acos": np.arccos,
}
_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_TEXT = r"""'(?:[^'\n]|'')*+'|"[^"\n]*+\""""
_REMARK = re.compile(
    rf"(?m)({_TEXT})|^[ \t]*[%#]\{{[ \t]*$(?s:.*?)(?:^[ \t]*[%#]\}}[ \t]*$|\Z)|[%#].*|\.\.\..*\n"
)
_STATEMENT = re.compile(
    rf"""(?:[^][{{}};\n'"]++|\[[^][]*+\]|\{{(?:{_TEXT}|[^{{}}'"])*+\}}|{_TEXT}|[^;\n])++"""
)
_LONGEST_FORMULA = 300


def _without_remark(found: re.Match[str]) -> str:
    """Lines keep their count; a return stands for a line that goes on."""
    return found[1] or ("\r" if found[0].startswith("...") else "\n" * found[0].count("\n"))


class MFile:
    """`values` has each variable, without the name of the struct; `lines` has its rows' lines."""

    def __init__(self, source: str, path: Path) -> None:
        self.path, self._struct, self._line = path, "mpc", 1
        self.values: dict[str, Any] = {}
        self.lines: dict[str, list[int]] = {}
        statements = self._statements(_REMARK.sub(_without_remark, source))
        for statement in statements:
            try:
                with np.errstate(all="ignore"):
                    self._take(statement, statements)
            except (ValueError, LookupError, TypeError, SyntaxError, ArithmeticError):
                message = (
                    f"this is code, which is never run: {quoted(' '.join(statement[:80].split()))}"
                )
                fix = "in MATPOWER, write it as plain data: savecase('plain.m', loadcase('…'))"
                raise self._error("code", message, fix) from None

    def _error(self, code: str, message: str, fix: str = "") -> CaseError:
        return file_error(self.path, code, message, fix, self._line)

    def _statements(self, source: str) -> Iterator[str]:
        line, place = 1, 0
        for found in _STATEMENT.finditer(source):
            line += source.count("\n", place, found.start()) + source.count(
                "\r", place, found.start()
            )
            self._line, place = line, found.start()
            if statement := found[0].strip():
                yield statement

    def _take(self, statement: str, rest: Iterator[str]) -> None:
        target, _, value = (part.strip() for part in statement.partition("="))
        if statement.startswith("function") and not self.values:
            self._struct = target.removeprefix("function").strip()
        elif statement in ("end", "return", "endfunction") and "bus" in self.values:
            if next((each for each in rest if each not in ("end", "endfunction")), None):
                raise ValueError
        elif statement.split()[0] == "if" and self.values[statement[2:].strip()] == 0:
            for skipped in iter(lambda: next(rest, "else"), "end"):
                if re.match(r"(if|else|elseif|for|while|switch|try)\b", skipped):
                    raise ValueError
        elif value.startswith("idx_"):
            names, usual = re.findall(r"\w+", target), _INDICES[value[4:]].split()
            if any(map(operator.ne, names, usual)):
                raise ValueError
        elif statement != "define_constants":
            self._assign(target.removeprefix(f"{self._struct}."), value)

    def _assign(self, target: str, value: str) -> None:
        if target in _CONSTANTS or not value:
            raise ValueError
        if not re.fullmatch(r"\w+(\.\w+)*", target):
            matrix, place = self._place(self._parse(target))
            matrix[place] = self._evaluate(self._parse(value))
        elif value[0] + value[-1] == "[]":
            self.values[target] = self._matrix(target, value[1:-1])
        elif value[0] + value[-1] == "{}" or re.fullmatch(_TEXT, value):
            self.values[target] = [
                each[1:-1].replace("''", "'") for each in re.findall(_TEXT, value)
            ]
        else:
            self.values[target] = np.copy(self._evaluate(self._parse(value)))[()]

    def _matrix(self, name: str, body: str) -> Floats:
        rows: list[list[float]] = []
        lines = self.lines[name] = []
        for text in body.replace(",", " ").split("\n"):
            for cells in filter(None, map(str.split, text.split(";"))):
                if rows and len(cells) != len(rows[0]):
                    raise self._error(
                        "syntax",
                        f"this row of {name} has {len(cells)} values, and the first {len(rows[0])}",
                    )
                try:
                    rows.append([*map(float, cells)])
                except ValueError:
                    rows.append([*map(self._cell, cells)])
                lines.append(self._line)
            self._line += 1 + text.count("\r")
        return np.array(rows, float)

    def _cell(self, cell: str) -> float:
        try:
            return float(self._evaluate(self._parse(cell)))
        except (ValueError, LookupError, TypeError, SyntaxError, ArithmeticError):
            raise self._error("syntax", f"{quoted(cell[:40])} is no number") from None

    def _parse(self, formula: str) -> ast.expr:
        if (
            len(formula) > _LONGEST_FORMULA
            or formula.count("^") > 1
            or "**" in formula
            or "\\" in formula
        ):
            raise ValueError
        formula = re.sub(
            r"\[([\w\s,]*)\]",
            lambda each: f"[{','.join(each[1].replace(',', ' ').split())}]",
            formula,
        )
        formula = formula.replace(f"{self._struct}.", "").replace("^", "**").replace(":", "...")
        return ast.parse(" ".join(formula.split()), mode="eval").body

    def _place(self, node: ast.expr) -> tuple[Floats, Any]:
        """Of matrix(row, column), or matrix(:, columns)."""
        match node:
            case ast.Call(ast.Name(name), [rows, columns], []):
                matrix = self.values[name]
                places = [
                    np.arange(size) if getattr(each, "value", 0) is ... else self._indices(each)
                    for each, size in zip((rows, columns), np.shape(matrix), strict=True)
                ]
                return matrix, np.ix_(*places)
        raise ValueError

    def _indices(self, node: ast.expr) -> Any:
        numbers = np.array([float(self._evaluate(each)) for each in getattr(node, "elts", [node])])
        if not ((numbers >= 1) & (numbers % 1 == 0)).all():
            raise ValueError
        return numbers.astype(int) - 1

    def _evaluate(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(int() | float() as number) if not isinstance(number, bool):
                return np.float64(number)
            case ast.Name(name):
                return np.asarray(
                    (_CONSTANTS | {"pi": np.pi, "Inf": np.inf} | self.values)[name], float
                )
            case ast.UnaryOp(sign, operand):
                return _OPERATORS[type(sign)](self._evaluate(operand))
            case ast.BinOp(first, sign, second):
                left, right = self._evaluate(first), self._evaluate(second)
                # Between matrices, MATLAB's operators are not those of their elements.
                if np.ndim(right) or (np.ndim(left) and isinstance(sign, ast.Pow)):
                    raise ValueError
                return _OPERATORS[type(sign)](left, right)
            case ast.Call(ast.Name(name), [argument], []):
                return _FUNCTIONS[name](self._evaluate(argument))
        matrix, place = self._place(node)
        return matrix[place].item() * np.float64(1) if matrix[place].size == 1 else matrix[place]
