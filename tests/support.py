"""What the tests share: small cases as mappings, and the command run in this process."""

import contextlib
import io
from pathlib import Path
from typing import NamedTuple

import pytest

import gridcase
from gridcase.cli import main

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"

TWO_BUSES = """\
format = 1

[bus]
A = { un = "15 kV" }
B = { un = "15 kV" }

[source]
grid = { bus = "A" }

[line]
L = { from = "A", to = "B", r = "3 ohm", x = "4 ohm", ampacity = "100 A" }

[load]
D = { bus = "B", p = "1 MW", q = "0.5 Mvar" }

[study.s]
kind = "power_flow"
"""


def case(kind="power_flow", settings=None, **tables):
    """A case with the one study "s"."""
    return {"format": 1, **tables, "study": {"s": {"kind": kind, **(settings or {})}}}


def solve(kind="power_flow", settings=None, **tables):
    return gridcase.run(case(kind, settings, **tables))["s"]


def buses(un, *names):
    return {name: {"un": un} for name in names}


def line(start, end, r="3 ohm", x="4 ohm", **more):
    return {"from": start, "to": end, "r": r, "x": x, **more}


def transformer(hv, lv, **more):
    nameplate = {"sn": "400 kVA", "un_hv": "15 kV", "un_lv": "0.4 kV", "uk": "5 %", "p_cu": "1 %"}
    return {"hv": hv, "lv": lv, **nameplate, **more}


def errors(source, action=gridcase.run, raises=gridcase.CaseError):
    """The errors with which a case is refused."""
    with pytest.raises(raises) as caught:
        action(source)
    return [each for each in caught.value.diagnostics if each.severity == "error"]


def error(source, action=gridcase.run, raises=gridcase.CaseError):
    (only,) = errors(source, action, raises)
    return only


def write(folder, text, name="case.toml"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def command(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    assert "[internal]" not in err.getvalue()
    return Outcome(status, out.getvalue(), err.getvalue())
