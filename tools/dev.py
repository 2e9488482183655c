"""Set up a private environment in .venv, then run a command in it.

    python tools/dev.py test [PYTEST ARGUMENTS]   the tests
    python tools/dev.py lint                      ruff, mypy and the import order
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
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(SCRIPTS / ("python.exe" if os.name == "nt" else "python"))


def call(*command: str, cwd: Path | None = None) -> None:
    """Run a command, and stop with its exit status if it fails."""
    status = subprocess.call(command, cwd=cwd)
    if status:
        sys.exit(status)


def set_up(*command: str) -> None:
    """Run a set-up step, keeping standard output free for results."""
    if subprocess.call(command, stdout=sys.stderr):
        sys.exit("Set-up failed; the lines above say why. Delete .venv to start afresh.")


def install(*groups: str) -> None:
    """Install gridcase, editable, and the named dependency groups of pyproject.toml."""
    import tomllib

    project = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    digest = hashlib.sha256(f"{ROOT}\n{project}".encode()).hexdigest()
    wanted = {"gridcase": ["--editable", str(ROOT)]}
    wanted |= {group: tomllib.loads(project)["dependency-groups"][group] for group in groups}
    if not Path(PYTHON).exists():
        set_up(sys.executable, "-m", "venv", "--clear", str(VENV))
    for name, requirements in wanted.items():
        stamp = VENV / f"installed-{name}"
        if not stamp.exists() or stamp.read_text() != digest:
            print(f"Installing into {VENV.name}: {name}", file=sys.stderr, flush=True)
            set_up(PYTHON, "-m", "pip", "install", "--quiet", *requirements)
            set_up(PYTHON, "-m", "compileall", "-q", str(ROOT / "engine"))
            stamp.write_text(digest)


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036 - this script may meet an older Python
        sys.exit("gridcase needs Python 3.11 or newer.")
    if not arguments or arguments == ["tool"]:
        sys.exit(__doc__)
    command, *rest = arguments
    if command == "test":
        install("test")
        call(PYTHON, "-m", "pytest", *rest, cwd=ROOT)
    elif command == "lint":
        install("lint")
        call(PYTHON, "-m", "ruff", "check", ".", cwd=ROOT)
        call(PYTHON, "-m", "ruff", "format", "--check", ".", cwd=ROOT)
        call(PYTHON, "-m", "mypy", cwd=ROOT)
        call(str(SCRIPTS / "lint-imports"), cwd=ROOT)
    elif command == "tool":
        install()
        call(PYTHON, str(ROOT / "tools" / f"{rest[0]}.py"), *rest[1:])
    else:
        install()
        call(PYTHON, "-m", "gridcase", *arguments)


if __name__ == "__main__":
    main(sys.argv[1:])
