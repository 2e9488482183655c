"""Users' text in Markdown, where it must stay text."""

import re
from collections.abc import Sequence

from gridcase.diagnostics import printable


def markdown(text: str) -> str:
    """A user's text, so that it stays text in one cell of a table."""
    return re.sub(r"([\\`*_\[\]<>|~&$@#!])", r"\\\1", printable(" ".join(text.split())))


def markdown_table(head: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Cells are taken as Markdown already."""
    lines = (head, ["---"] * len(head), *rows)
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
