"""Race gridcase against other programs: python tools/dev.py benchmark [OPTIONS] [WORKLOAD…].

Runners take turns in one process, and the best round of each counts. Peak memory is that of a
process in which a runner runs alone, with its data. It needs Linux or macOS.
"""

from __future__ import annotations

import argparse
import compileall
import gc
import os
import subprocess
import sys
import time

os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

import numpy as np

from gridcase.numerics import kernels
from races import RACES, ROOT, Runner, Size

AGREEMENT = 1e-6


def race(runners: dict[str, Runner], rounds: int) -> dict[str, tuple[float, float]]:
    """Each one's best seconds, and how far its answer is from gridcase's."""
    best, answers = dict.fromkeys(runners, np.inf), {}
    for _ in range(rounds):
        for name, runner in runners.items():
            timed = runner.prepare()
            gc.collect()
            start = time.perf_counter()
            answers[name] = timed()
            best[name] = min(best[name], runner.factor * (time.perf_counter() - start))
    ours = np.asarray(answers["gridcase"], float)
    gaps = {
        name: abs(np.asarray(each) - ours).max(initial=0) / ours.max(initial=1)
        for name, each in answers.items()
    }
    return {name: (best[name], gaps[name]) for name in runners}


def peak_memory(arguments: list[str]) -> float:
    """In megabytes, of this script run with these arguments."""
    return float(subprocess.check_output([sys.executable, __file__, *arguments]))


def own_peak(is_process: bool) -> float:
    import resource

    if sys.platform == "darwin" or is_process:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN if is_process else resource.RUSAGE_SELF)
        return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    with open("/proc/self/status") as status:  # noqa: PTH123 - ru_maxrss outlives an exec
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 2**10


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="WORKLOAD", help=", ".join(RACES))
    parser.add_argument(
        "--tenfold", action="store_true", help="gridcase alone, on ten times the work"
    )
    parser.add_argument(
        "--jobs", type=int, default=1, help="gridcase alone, on this many processes"
    )
    parser.add_argument("--memory", action="store_true", help="measure peak memory too")
    parser.add_argument("--alone", help=argparse.SUPPRESS)
    options = parser.parse_args()
    size = Size(10 if options.tenfold else 1, options.jobs)
    if options.alone:
        RACES[options.names[0]][0](size)[options.alone].prepare()()
        print(own_peak(options.names[0] in ("W1", "check")))
        return
    compileall.compile_dir(ROOT / "engine", quiet=1)  # as an installed package is
    kernels.worth(np.inf)  # a warm process has them loaded
    is_fair = True
    for name in (each for each in RACES if each.startswith(tuple(options.names or [""]))):
        build, rounds = RACES[name]
        runners = build(size)
        if size != Size():
            runners, rounds = {"gridcase": runners["gridcase"]}, 2
        times = race(runners, rounds)
        for runner, (seconds, gap) in times.items():
            line = f"{name:17} {runner:22} {1e3 * seconds:10.1f} ms"
            if options.memory:
                alone = [name, "--alone", runner, *["--tenfold"] * options.tenfold]
                line += f" {peak_memory(alone):6.0f} MB"
            if runner != "gridcase":
                line += (
                    f"  {seconds / times['gridcase'][0]:6.2f} times ours; answers {gap:.0e} apart"
                )
            print(line, flush=True)
            is_fair &= gap < AGREEMENT
    sys.exit(None if is_fair else "Some answers differ, so those times do not count.")


if __name__ == "__main__":
    main()
