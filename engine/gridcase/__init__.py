"""Power-system studies kept as text.

The names in `__all__` are the public interface; every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from gridcase.version import VERSION

if TYPE_CHECKING:
    from gridcase.case.model import Case
    from gridcase.diagnostics import CaseError, Diagnostic, GridcaseError, NoSolutionError
    from gridcase.result.tables import Result
    from gridcase.review.checking import Check, check
    from gridcase.review.diffing import Diff, diff
    from gridcase.runner.loading import load
    from gridcase.runner.running import run

__version__ = VERSION

__all__ = [
    "Case",
    "CaseError",
    "Check",
    "Diagnostic",
    "Diff",
    "GridcaseError",
    "NoSolutionError",
    "Result",
    "check",
    "diff",
    "load",
    "run",
]

_HOMES = {
    "case.model": ("Case",),
    "diagnostics": ("CaseError", "Diagnostic", "GridcaseError", "NoSolutionError"),
    "result.tables": ("Result",),
    "review.checking": ("Check", "check"),
    "review.diffing": ("Diff", "diff"),
    "runner.loading": ("load",),
    "runner.running": ("run",),
}


def __getattr__(name: str) -> object:
    """Import a public name on first use, so that a command loads only what it needs."""
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"gridcase.{module}"), name)
    raise AttributeError(f"module 'gridcase' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
