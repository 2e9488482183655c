"""Set up a private environment in .venv, then run a command in it.

    python tools/dev.py test [PYTEST ARGUMENTS]   the tests
    python tools/dev.py peers [PYTEST ARGUMENTS]  the tests against other programs
    python tools/dev.py lint                      ruff, mypy and the import order
    python tools/dev.py benchmark [ARGUMENTS]     the race against other programs
    python tools/dev.py tool NAME [ARGUMENTS]     the script tools/NAME.py
    python tools/dev.py run CASE                  or any other gridcase command

It needs only Python, and installs again only when pyproject.toml has changed.
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PEERS = ROOT / ".venv-peers"
"""The other programs pin their own versions of numpy and scipy, so they live apart."""


def call(*command: str, cwd: Path | None = None) -> None:
    """Run a command, and stop with its exit status if it fails."""
    status = subprocess.call(command, cwd=cwd)
    if status:
        sys.exit(status)


def set_up(*command: str) -> None:
    """Run a set-up step, keeping standard output free for results."""
    if subprocess.call(command, stdout=sys.stderr):
        sys.exit("Set-up failed; the lines above say why. Delete .venv to start afresh.")


def install(*groups: str, venv: Path = VENV) -> str:
    """Install gridcase, editable, and the named groups of pyproject.toml; return the Python."""
    import tomllib

    project = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    digest = hashlib.sha256(f"{ROOT}\n{project}".encode()).hexdigest()
    wanted = {
        "extras" if groups else "gridcase": ["--editable", f"{ROOT}[all]" if groups else str(ROOT)]
    }
    wanted |= {group: tomllib.loads(project)["dependency-groups"][group] for group in groups}
    python = str(venv / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
    if not Path(python).exists():
        set_up(sys.executable, "-m", "venv", "--clear", str(venv))
    for name, requirements in wanted.items():
        stamp = venv / f"installed-{name}"
        if not stamp.exists() or stamp.read_text() != digest:
            print(f"Installing into {venv.name}: {name}", file=sys.stderr, flush=True)
            set_up(python, "-m", "pip", "install", "--quiet", *requirements)
            set_up(python, "-m", "compileall", "-q", str(ROOT / "engine"))
            stamp.write_text(digest)
    return python


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036 - this script may meet an older Python
        sys.exit("gridcase needs Python 3.11 or newer.")
    if not arguments or arguments == ["tool"]:
        sys.exit(__doc__)
    command, *rest = arguments
    if command == "test":
        call(install("test"), "-m", "pytest", "-n", "auto", *rest, cwd=ROOT)
    elif command == "peers":
        call(
            install("test", "peers", venv=PEERS),
            "-m",
            "pytest",
            "-n",
            "auto",
            "tests/peers",
            *rest,
            cwd=ROOT,
        )
    elif command == "benchmark":
        call(install("peers", "rivals", venv=PEERS), str(ROOT / "tools/benchmark.py"), *rest)
    elif command == "lint":
        python = install("lint")
        call(python, "-m", "ruff", "check", ".", cwd=ROOT)
        call(python, "-m", "ruff", "format", "--check", ".", cwd=ROOT)
        call(python, "-m", "mypy", cwd=ROOT)
        call(str(Path(python).with_name("lint-imports")), cwd=ROOT)
    elif command == "tool":
        call(install(), str(ROOT / "tools" / f"{rest[0]}.py"), *rest[1:])
    else:
        call(install(), "-m", "gridcase", *arguments)


if __name__ == "__main__":
    main(sys.argv[1:])
