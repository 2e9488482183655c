"""A case's tree as TOML text, an element a line. General writers spread one over many lines."""

from collections.abc import Iterator, Sequence
from textwrap import wrap

import numpy as np
import tomli_w

from gridcase.case.model import SECTIONS
from gridcase.case.record import Raw
from gridcase.diagnostics import Key, dotted, printable, quoted


def write_case(tree: Raw, remarks: Sequence[str] = ()) -> str:
    """`remarks` become comments under the header."""
    tables = {key: each for key, each in tree.items() if isinstance(each, dict) and key != "origin"}
    blocks = [[_line((key,), value) for key, value in tree.items() if key not in tables]]
    if remarks:
        wrapped = (
            wrap(printable(each), 98, initial_indent="- ", subsequent_indent="  ")
            for each in remarks
        )
        blocks.append([f"# {line}" for lines in wrapped for line in lines])
    for name, table in tables.items():
        if name not in SECTIONS:
            blocks.append([f"[{name}]", *(_line((key,), value) for key, value in table.items())])
            continue
        for title, section in table.items():
            depth = 1 if name == "study" else 3
            blocks.append([f"[{dotted((name, title))}]", *dotted_lines(section, (), depth)])
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"


def dotted_lines(tree: Raw, key: Key, depth: int) -> Iterator[str]:
    for name, value in tree.items():
        if isinstance(value, dict) and value and depth > 1 and key != ("total",):
            yield from dotted_lines(value, (*key, name), depth - 1)
        else:
            yield _line((*key, name), value)


def _line(key: Key, value: object) -> str:
    return f"{dotted(key)} = {inline(value)}"


def inline(value: object) -> str:
    """A value as TOML on one line."""
    if isinstance(value, str):
        return quoted(value)
    if isinstance(value, list | np.ndarray):
        value = value.tolist() if isinstance(value, np.ndarray) else value
        return f"[{', '.join(map(inline, value))}]"
    if isinstance(value, dict):
        pairs = ", ".join(_line((key,), item) for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    return tomli_w.dumps({"value": value}).removeprefix("value = ").strip()
