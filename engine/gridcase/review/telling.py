"""Changes as a reviewer reads them: in a terminal, as Markdown, or as a tree for JSON."""

from collections.abc import Iterator, Sequence
from typing import Any

from gridcase.diagnostics import Key, counted, dotted, printable
from gridcase.result.markup import markdown, markdown_table
from gridcase.result.terminal import BOLD, RED, align, paint
from gridcase.review.changes import Change

KINDS = ("input", "verdict", "result")
MOST = 20
_LONGEST = 240
_HEADLINES = ("u", "u_min_pu", "u_max_pu", "ikss", "p_loss", "energy_loss")

_Row = tuple[str, str, str, str, str]


def _short(text: str | None) -> str:
    return text[: _LONGEST - 1] + "…" if text and len(text) > _LONGEST else text or ""


def _row(change: Change) -> _Row:
    key = _short(dotted(change.key))
    return change.mark, key, _short(change.old), _short(change.new), _short(change.detail)


def _summary(rest: Sequence[Change], most: int) -> Iterator[str]:
    """By table and key, with each group's first and so largest change; the headlines first."""
    groups: dict[Key, list[Change]] = {}
    for change in rest:
        key = change.key
        name = 1 if change.kind == "input" else 2
        is_named = len(key) > name and key[name - 1] != "total"
        group = (*key[:name], "*", *key[name + 1 :]) if is_named else key
        groups.setdefault(key[:2] if key[0] == "expect" else group, []).append(change)
    ranked = sorted(
        groups, key=lambda key: key[-1] not in _HEADLINES or key[1] not in ("bus", "total")
    )
    for key in ranked[:most]:
        first, count = groups[key][0], len(groups[key])
        size = f", up to {first.detail}" if first.kind == "result" and first.detail else ""
        if count == 1 and size:
            yield f"{_short(dotted(first.key))}: {first.detail}"
        else:
            place = f" at {_short(dotted(first.key[2:3]))}" * bool(size)
            yield f"{_short(dotted(key))}: {count} more{size}{place}"
    if ranked[most:]:
        yield f"and {sum(len(groups[key]) for key in ranked[most:])} more in other columns"


def _sections(
    changes: Sequence[Change], most: int | None
) -> Iterator[tuple[str, list[_Row], list[str]]]:
    groups: dict[tuple[str, str], list[Change]] = {(kind, "changed"): [] for kind in KINDS}
    for change in changes:
        is_whole = change.kind == "result" and change.mark != "~"
        groups.setdefault((change.kind, "added or removed" if is_whole else "changed"), []).append(
            change
        )
    for (kind, how), own in groups.items():
        if own:
            rest = list(_summary(own[most:], most)) if most is not None else []
            yield f"{counted(len(own), kind)} {how}", [*map(_row, own[:most])], rest


def _ending(changes: Sequence[Change], hidden: int) -> list[str]:
    small = [f"{counted(hidden, 'smaller change')} below the threshold"] * bool(hidden)
    return ["no changes"] * (not changes) + small


def as_text(
    changes: Sequence[Change], most: int | None = MOST, colour: bool = False, hidden: int = 0
) -> list[str]:
    lines = []
    for title, rows, rest in _sections(changes, most):
        pairs = [
            (f"{mark} {key}", old, f"-> {new}", detail and f"({detail})")
            for mark, key, old, new, detail in rows
            if mark == "~"
        ]
        columns = [[*map(printable, cells)] for cells in zip(*pairs, strict=True)]
        aligned = iter(align(columns, [True] * len(columns)))
        lines.append(paint(title, BOLD, colour))
        for mark, key, old, new, detail in rows:
            alone = f"{mark} {key}" + f" = {old or new}" * bool(old or new)
            text = (
                next(aligned) if mark == "~" else printable(alone + f"  ({detail})" * bool(detail))
            )
            lines.append("  " + paint(text, RED, colour and "verdict" in title))
        lines += (f"    {printable(text)}" for text in rest)
    return lines + _ending(changes, hidden)


def as_markdown(changes: Sequence[Change], most: int | None = MOST, hidden: int = 0) -> list[str]:
    """Blocks, to be joined by empty lines."""
    blocks, words = [], {"+": "added", "-": "removed", "~": ""}
    for title, rows, rest in _sections(changes, most):
        cells = [
            [markdown(cell) for cell in (key, old, new, detail or words[mark])]
            for mark, key, old, new, detail in rows
        ]
        blocks += [f"**{title}**", markdown_table(("Key", "Old", "New", "Change"), cells)]
        blocks += ["\n".join(f"- {markdown(text)}" for text in rest)] * bool(rest)
    return blocks + _ending(changes, hidden)


def as_tree(changes: Sequence[Change]) -> dict[str, Any]:
    fields = ("old", "new", "difference", "unit", "relative", "detail")
    return {
        f"{kind}s": [
            {"key": list(change.key)} | {name: getattr(change, name) for name in fields}
            for change in changes
            if change.kind == kind
        ]
        for kind in KINDS
    }
