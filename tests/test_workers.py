"""The same bytes in one process, in several, and on a cluster that this test starts."""

import json
import os
import signal
import subprocess
import sys
import time

import pytest

import gridcase
from gridcase.case.writing import write_case
from support import ROOT, command, write
from workloads import feeder

RUN = [sys.executable, "-m", "gridcase"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder, tree = tmp_path_factory.mktemp("case"), feeder(70, 4)
    write(folder, "P\n" + "".join(f"{0.3 + n % 97 / 140}\n" for n in range(2000)), "p.csv")
    tree["profile"] = {"P": {"file": "p.csv", "column": "P", "step": "1 h"}}
    for load in tree["load"].values():
        load["profile"] = "P"
    vary = {"load": {"*": {"scaling": {"from": 0.1, "to": 1, "count": 60}}}}
    tree["study"] |= {
        "sweep": {"kind": "sweep", "of": "flow", "vary": vary},
        "series": {"kind": "time_series"},
        "room": {"kind": "hosting_capacity"},
    }
    return write(folder, write_case(tree))


def outputs(path, folder, *flags):
    outcome = command("run", path, "--format", "json", "--series", folder / "s.csv", *flags)
    assert (outcome.status, outcome.err) == (0, "")
    return outcome.out, (folder / "s.csv").read_bytes()


def test_two_jobs_give_the_same_bytes(path, tmp_path):
    assert outputs(path, tmp_path, "--jobs", 2) == outputs(path, tmp_path)


@pytest.mark.parametrize("study", ["sweep", "room", "outages"])
def test_work_that_earns_the_compiled_kernels_gives_the_same_bytes(tmp_path, study):
    """The whole is worth loading them for, and no one piece is."""
    pytest.importorskip("numba", reason="the extra 'fast' is not installed")
    tree, vary = feeder(800, 30), {"load": {"*": {"scaling": {"from": 0.1, "to": 1, "count": 90}}}}
    tree["study"] |= {
        "sweep": {"kind": "sweep", "of": "flow", "vary": vary},
        "room": {"kind": "hosting_capacity"},
        "outages": {"kind": "contingency"},
    }
    run = ("run", write(tmp_path, write_case(tree)), "--study", study, "--format", "json")
    alone, spread = (command(*run, "--jobs", jobs) for jobs in (1, 2))
    assert (alone.status, alone.err) == (0, "")
    assert spread.out.splitlines() == alone.out.splitlines()


def test_cases_are_spread_over_jobs_and_keep_their_errors(tmp_path):
    cases = [
        *sorted(ROOT.glob("cases/textbook/04-*.toml")),
        write(tmp_path, "format = 1\nbuss = 1"),
    ]
    alone = command("check", *cases)
    assert (alone.status, len(cases) > 4) == (2, True)
    assert command("check", *cases, "--jobs", 2) == alone


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_cluster_gives_the_same_bytes_though_a_worker_dies(path, tmp_path):
    distributed = pytest.importorskip("distributed", reason="the extra cluster is absent")
    dask, found = [sys.executable, "-m", "dask"], tmp_path / "scheduler.json"
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    shared += ["--scheduler-file", str(found)]
    quiet = {"cwd": tmp_path, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    processes = [subprocess.Popen([*dask, "scheduler", "--port", "0", *shared], **quiet)]
    try:
        for name in "ab":
            worker = ["worker", "--no-nanny", "--nthreads", "1", "--name", name]
            processes.append(subprocess.Popen([*dask, *worker, *shared], **quiet))
        wait_for(lambda: found.exists() and found.read_text().endswith("}"))
        address = json.loads(found.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, 90)
            (victim,) = (
                at for at, each in client.scheduler_info()["workers"].items() if each["name"] == "a"
            )
            flags = ["--format", "json", "--series", tmp_path / "far.csv", "--scheduler", address]
            run = subprocess.Popen(
                [*RUN, "run", path.name, *flags], cwd=path.parent, stdout=subprocess.PIPE
            )
            processes.append(run)
            wait_for(lambda: any("task" in str(key) for key in client.processing()[victim]))
            processes[1].kill()
            out = run.communicate(timeout=120)[0].decode()
    finally:
        for process in processes:
            process.kill()
            process.communicate()
    assert (out, (tmp_path / "far.csv").read_bytes()) == outputs(path, tmp_path)


@pytest.mark.skipif(os.name == "nt", reason="it needs a pseudo-terminal")
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_terminal_shows_progress_and_ctrl_c_leaves_nothing_behind(path, tmp_path, jobs):
    import pty
    import select
    import termios

    tree = gridcase.load(path).to_dict()
    tree["profile"]["P"]["repeat"], tree["study"]["series"]["duration"] = True, "100000 d"
    case = write(path.parent, write_case(tree), f"long{jobs}.toml")
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    flags = [
        "--study",
        "series",
        "--jobs",
        jobs,
        "--series",
        tmp_path / "s.csv",
        "-o",
        tmp_path / "r.toml",
    ]
    run, shown = (
        subprocess.Popen([*RUN, "run", case, *flags], stderr=theirs, start_new_session=True),
        b"",
    )
    try:
        while b"part" not in shown:
            assert select.select([ours], [], [], 30)[0]
            shown += os.read(ours, 4096)
        os.killpg(run.pid, signal.SIGINT)
        assert run.wait(30) == 130
        shown += os.read(ours, 65536)
    finally:
        run.kill()
        os.close(ours)
        os.close(theirs)
    assert b"interrupted" in shown
    assert b"Traceback" not in shown
    assert list(tmp_path.iterdir()) == []


@pytest.mark.skipif(os.name == "nt", reason="it writes to a pipe's descriptor")
def test_workers_stop_though_one_is_halfway_through_its_answer():
    script = """
import os, time
from gridcase.runner.workers import Workers
with Workers(2) as workers:
    print(*workers.spread(pow, 2, [3, 4]))
    pipe = workers._pool._result_queue
    os.write(pipe._writer.fileno(), (1000).to_bytes(4) + b"the first few bytes")
    while pipe._reader.poll():
        time.sleep(0.01)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=30)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"8 16\n", b"")
