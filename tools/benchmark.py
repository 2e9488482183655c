"""Time whole runs of the command: python tools/dev.py tool benchmark (Linux and macOS)."""

from __future__ import annotations

import compileall
import os
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from gridcase.case.writing import write_case
from workloads import feeder

ROOT = Path(__file__).resolve().parent.parent
RUN = [sys.executable, "-m", "gridcase", "run"]
STUDIES = {
    "10,000 buses, three-phase faults": {"kind": "short_circuit"},
    "10,000 buses, earth faults": {"kind": "short_circuit", "fault": "1ph"},
    "10,000 buses, unbalanced flow": {"kind": "unbalanced_flow"},
}


def measure(command: list[str]) -> tuple[float, float]:
    """Seconds and peak megabytes of one process."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"failed: {command}")
    return time.perf_counter() - start, megabytes(usage)


def megabytes(usage: resource.struct_rusage) -> float:
    return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def race(commands: dict[str, list[str]], rounds: int) -> None:
    """Print each command's best time over interleaved rounds."""
    runs = [{name: measure(each) for name, each in commands.items()} for _ in range(rounds)]
    for name in commands:
        seconds, memory = min(run[name] for run in runs)
        print(f"{name:44} {seconds:6.3f} s {memory:5.0f} MB")


def solving(name: str) -> None:
    """Print how long one large study takes once its case is read, in a process of its own."""
    import scipy.sparse.linalg  # noqa: F401 - importing is no part of solving

    import gridcase

    tree = feeder(10_000, 500) | {"study": {"s": STUDIES[name]}}
    case = gridcase.load(tree | {"study": {}})
    start = time.perf_counter()
    gridcase.run(replace(case, tree=tree, _derived={}))
    seconds = time.perf_counter() - start
    print(
        f"{name:44} {seconds:6.3f} s {megabytes(resource.getrusage(resource.RUSAGE_SELF)):5.0f} MB"
    )


def main() -> None:
    if sys.argv[1:]:
        solving(sys.argv[1])
        return
    compileall.compile_dir(ROOT / "engine", quiet=1)  # as an installed package is
    floor = "import numpy, pydantic\nclass A(pydantic.BaseModel): a: int"
    small = {
        "import numpy": [sys.executable, "-c", "import numpy"],
        "numpy and one pydantic model": [sys.executable, "-c", floor],
        "the feeder, six studies": [*RUN, str(ROOT / "cases/reports/feeder.toml")],
    }
    race(small, 15)
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder, "large.toml")
        case.write_text(write_case(feeder(10_000, 500)), encoding="utf-8")
        forms = ("table", "toml", "json", "csv")
        race({f"10,000 buses, to {f}": [*RUN, str(case), "--format", f] for f in forms}, 3)
    for name in STUDIES:
        subprocess.run([sys.executable, __file__, name], check=True)


if __name__ == "__main__":
    main()
