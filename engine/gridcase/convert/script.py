"""An OpenDSS script, run and solved by OpenDSS itself, and the elements that it leaves."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gridcase.arrays import Complexes
from gridcase.diagnostics import missing_extra
from gridcase.files import DISK, file_error

LETTERS = {1: "a", 2: "b", 3: "c", 4: "n"}


class Part(NamedTuple):
    """A circuit element, which is OpenDSS's active one for as long as it is being handled."""

    kind: str
    name: str
    phases: int
    buses: list[str]
    nodes: list[list[int]]
    """Of each terminal; 0 is the earth."""
    opened: list[int]
    """The places of the conductors that are open at either end."""


class Script:
    def __init__(self, path: Path) -> None:
        try:
            from opendssdirect import DSSException
            from opendssdirect import dss as engine
        except ImportError:
            raise missing_extra("an OpenDSS file", "opendss") from None
        DISK.read(path)
        dss = self.dss = engine.NewContext()
        for switch in ("AllowChangeDir", "AllowEditor", "AllowForms", "AllowDOScmd"):
            getattr(dss.Basic, switch)(False)
        name = os.fspath(path.resolve())
        if (
            not (marks := [each for each in ('""', "''", "[]", "{}") if not {*each} & {*name}])
            or not name.isprintable()
        ):
            raise file_error(path, "unreadable", "OpenDSS cannot take this path", "rename the file")
        try:
            dss.Text.Command(f"compile {marks[0][0]}{name}{marks[0][1]}")
            if dss.Solution.Mode():
                dss.Text.Command("set mode=snapshot")
            dss.Text.Command("set maxiterations=200 maxcontroliter=200")
            dss.Solution.Solve()
            dss.Text.Command("set controlmode=off tolerance=1e-9")
            dss.Solution.Solve()
            if not dss.Solution.Converged():
                dss.Text.Command("set tolerance=1e-6")
                dss.Solution.Solve()
        except DSSException as error:
            raise file_error(
                path, "syntax", f"OpenDSS says: {' '.join(str(error).split())}", ""
            ) from None
        self.is_solved: bool = dss.Solution.Converged()
        self.frequency: float = dss.Solution.Frequency()
        self.voltages: dict[str, dict[int, complex]] = {}
        self.bases: dict[str, float] = {}
        """Line to line, in volts; 0 where the script sets none."""
        for bus in dss.Circuit.AllBusNames():
            dss.Circuit.SetActiveBus(bus)
            volts = as_complex(dss.Bus.Voltages()).tolist()
            self.voltages[bus] = {0: 0j} | dict(zip(dss.Bus.Nodes(), volts, strict=True))
            self.bases[bus] = dss.Bus.kVBase() * 1e3 * 3**0.5

    def parts(self) -> Iterator[Part]:
        """Those that are disabled have no nodes."""
        element = self.dss.CktElement
        for whole in self.dss.Circuit.AllElementNames():
            self.dss.Circuit.SetActiveElement(whole)
            kind, _, name = whole.partition(".")
            if not element.Enabled() or kind.lower() in _WATCHERS:
                yield Part(kind.lower(), name, 0, [], [], [])
                continue
            nodes = np.reshape(element.NodeOrder(), (element.NumTerminals(), -1)).tolist()
            opened = [
                place
                for place in range(len(nodes[0]))
                if any(element.IsOpen(end + 1, place + 1) for end in range(len(nodes)))
            ]
            buses = [each.partition(".")[0].lower() for each in element.BusNames()]
            yield Part(kind.lower(), name, element.NumPhases(), buses, nodes, opened)

    def setting(self, name: str) -> str:
        """Of the active element."""
        return str(self.dss.Properties.Value(name)).strip().lower()

    def admittances(self) -> Complexes:
        values = as_complex(self.dss.CktElement.YPrim())
        return values.reshape(round(len(values) ** 0.5), -1)


_WATCHERS = frozenset(
    [
        "regcontrol",
        "capcontrol",
        "swtcontrol",
        "invcontrol",
        "expcontrol",
        "storagecontroller",
        "gendispatcher",
        "relay",
        "recloser",
        "fuse",
        "monitor",
        "energymeter",
        "sensor",
    ]
)
"""They carry no current; what they have set stays as it is."""


def as_complex(values: Any) -> Complexes:
    return np.array(values, float).view(complex) if len(values) > 1 else np.zeros(0, complex)
