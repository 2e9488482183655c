"""The line on which each key of a TOML text stands.

TOML parsers keep no positions, and those that do are many times slower. This scanner runs only
when there is something to report, on text that has already parsed.
"""

import re
from collections.abc import Iterator

import tomli

from gridcase.diagnostics import Key

_TOKEN = r"""(?sx)
    \"\"\"(?:[^\\]|\\.)*?\"{3,5} | '''.*?'{3,5} | "(?:[^"\\]|\\.)*" | '[^']*'
    | \#[^\n]* | [][{}=,.\n] | [^][{}=,.\s"'\#]+
"""


def key_lines(text: str) -> dict[Key, int]:
    """The first line of every key, table and list item."""
    lines: dict[Key, int] = {}
    table: Key = ()
    holders: list[tuple[Key, int | None]] = []  # open inline tables, and arrays with their count
    key: Key = ()
    state = "key"

    def mark(whole: Key, line: int) -> None:
        while whole and whole not in lines:
            lines[whole], whole = line, whole[:-1]

    for token, line in _tokens(text):
        if token == "\n":
            if not holders:
                key, state = table, "key"
        elif state == "header" and token in "[]":
            table = key
        elif state == "key" and token == "[":
            key, state = (), "header"
        elif token in "]}":
            holders.pop()
            state = "after"
        elif token == ",":
            key, count = holders[-1]
            if count is None:
                state = "key"
            else:
                holders[-1], key, state = (key, count + 1), (*key, count + 1), "value"
        elif token == "=":
            state = "value"
        elif state in ("key", "header") and token != ".":
            key = (*key, _name(token))
            mark(key, line)
        elif state == "value":
            mark(key, line)
            state = "after"
            if token == "{":
                holders.append((key, None))
                state = "key"
            elif token == "[":
                holders.append((key, 0))
                key, state = (*key, 0), "value"
    return lines


def _tokens(text: str) -> Iterator[tuple[str, int]]:
    line = 1
    for token in re.findall(_TOKEN, text):
        if token[0] != "#":
            yield token, line
        line += token.count("\n")


def _name(token: str) -> str:
    if token[0] not in "\"'":
        return token
    return str(tomli.loads(f"name = {token}")["name"]) if "\\" in token else token[1:-1]
