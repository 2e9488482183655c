"""The worked solution, recorded by the calculation itself.

A calculation calls its formulas through a `Show`. With nothing recording, that is a plain call.
While recording, the formula is also run on terms that spell themselves out, so what is shown is the
code that gave the result. A label is a symbol with its unit, such as "X [ohm]".
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import repeat
from typing import TYPE_CHECKING, Any, TypeVar

from gridcase.arrays import Number

if TYPE_CHECKING:
    from gridcase.working.recording import Recorder

T = TypeVar("T")
Label = str | tuple[str, ...]
"""Several are for a formula's several results, or for the rows of its one."""

RECORDER: ContextVar["Recorder | None"] = ContextVar("recorder", default=None)


class Show:
    """The working of some elements; arrays have a value for each. This one shows nothing."""

    def __bool__(self) -> bool:
        return False

    def __call__(
        self,
        label: Label,
        formula: Callable[..., T],
        *arguments: Any,
        only: Number = True,
        **labels: str,
    ) -> T:
        """`formula(*arguments)`; `labels` replace the usual ones of its parameters."""
        return formula(*arguments)

    def holds(
        self,
        label: str,
        value: Number,
        relation: Callable[..., Any],
        *arguments: Any,
        only: Number = True,
        **labels: str,
    ) -> None:
        """A relation among values that were found together, as in a solved network."""

    def value(self, label: str, value: Number, source: str, only: Number = True) -> None:
        """A value that no one formula gives."""

    def sum(
        self, label: str, value: Number, terms: Iterable[tuple[str, Number]], source: str
    ) -> None:
        """Of one element; a term whose symbol starts with − is taken away."""

    def each(self) -> Iterator["Show"]:
        """One for each element."""
        return repeat(self)


SILENT = Show()


def on(
    stage: str,
    table: str = "",
    names: Sequence[str] = ("",),
    rows: Number = None,
    bases: Mapping[str, Number] | None = None,
) -> Show:
    """`rows` picks among `names`; `bases` turns per-unit values into each unit, such as "ohm"."""
    recorder = RECORDER.get()
    return SILENT if recorder is None else recorder.show(stage, table, names, rows, bases or {})


@contextmanager
def paused(is_paused: bool = True) -> Iterator[None]:
    token = RECORDER.set(None if is_paused else RECORDER.get())
    try:
        yield
    finally:
        RECORDER.reset(token)


@contextmanager
def solving() -> Iterator[None]:
    """Around each study. One that another asks for is left out, unless it is `included`."""
    recorder = RECORDER.get()
    is_wanted = recorder is not None and recorder.is_open
    if recorder is not None:
        recorder.is_open = False
    with paused(not is_wanted):
        yield


@contextmanager
def included(title: str) -> Iterator[None]:
    """Show the next study that is solved, under this title."""
    if (recorder := RECORDER.get()) is None:
        yield
        return
    recorder.prefix, recorder.is_open = f"{title}: ", True
    try:
        yield
    finally:
        recorder.prefix, recorder.is_open = "", False
