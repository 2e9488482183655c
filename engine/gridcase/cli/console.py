"""Standard output for results, standard error for diagnostics."""

import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from gridcase.diagnostics import Diagnostic, counted
from gridcase.files import write_text

if TYPE_CHECKING:
    from gridcase.runner.workers import Workers

_MOST_OF_A_KIND = 100


def has_colour(stream: TextIO) -> bool:
    """The old Windows console prints colour codes as text; newer ones announce themselves."""
    is_able = os.name != "nt" or any(name in os.environ for name in ("WT_SESSION", "TERM_PROGRAM"))
    is_wanted = not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    return stream.isatty() and is_able and is_wanted


def in_colour(output: Path | None) -> bool:
    return not output and has_colour(sys.stdout)


def format_of(options: Namespace) -> str:
    """The one asked for, or else the one that the output's name ends in."""
    ending = options.output.suffix[1:].lower() if options.output else ""
    return str(options.format or ("markdown" if ending == "md" else ending))


def workers_of(options: Namespace) -> "Workers":
    from gridcase.runner.workers import Workers

    return Workers(options.jobs, options.scheduler, progress=True)


def _write(stream: TextIO, text: str) -> None:
    """Write for a terminal in its own encoding, and for a file or a pipe in UTF-8 with "\\n"."""
    if stream.isatty() or not hasattr(stream, "buffer"):
        encoding = stream.encoding or "utf-8"
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
    else:
        stream.flush()
        stream.buffer.write(text.encode("utf-8", "backslashreplace"))
    stream.flush()


def emit(text: str, path: Path | None = None) -> None:
    if path is None:
        _write(sys.stdout, text)
    else:
        write_text(path, text)


def remark(text: str) -> None:
    _write(sys.stderr, text)


def say_problems(diagnostics: Sequence[Diagnostic]) -> None:
    """Print diagnostics. One slip repeated on thousands of lines must not bury the others."""
    lines = []
    seen: dict[tuple[str, str], int] = {}
    for diagnostic in diagnostics:
        kind = (diagnostic.severity, diagnostic.code)
        seen[kind] = seen.get(kind, 0) + 1
        if seen[kind] <= _MOST_OF_A_KIND:
            lines.append(str(diagnostic))
    for (severity, code), count in seen.items():
        if count > _MOST_OF_A_KIND:
            lines.append(f"and {counted(count - _MOST_OF_A_KIND, f'more {severity}')} of [{code}]")
    remark("".join(f"{line}\n" for line in lines))
