"""Scenarios: named changes to a case's tables."""

from dataclasses import replace
from typing import Any

from gridcase.case.model import TABLES, Case, Header
from gridcase.case.record import Raw
from gridcase.case.validation import unknown_name, with_tree
from gridcase.diagnostics import Diagnostic, Key, suggest, warning

_EXAMPLE = 'write <table>.<name>.<key> = value, as in load."*".scaling = 0.5'


def in_scenarios(case: Case, names: tuple[str, ...]) -> tuple[Case, list[Diagnostic]]:
    """The case with the named scenarios applied in order, and the located problems they bring."""
    return case.derived(_apply, names) if names else (case, [])


def _apply(case: Case, names: tuple[str, ...]) -> tuple[Case, list[Diagnostic]]:
    found: list[Diagnostic] = []
    tree = dict(case.tree)
    for name in names:
        key = ("scenario", name)
        for table, changes in _entries(case.section("scenario")[name], key, found).items():
            if table not in TABLES:
                fix = suggest(table, TABLES, _EXAMPLE)
                message = "a scenario changes only element and type tables"
                found.append(Diagnostic("unknown-key", (*key, table), message, fix))
            else:
                entries = tree[table] if isinstance(tree.get(table), dict) else {}
                tree[table] = _changed(table, entries, changes, (*key, table), found)
    changed = with_tree(case, tree, names, found)
    return changed, changed.locate(found)


def with_changes(case: Case, changes: Raw) -> tuple[Case, list[Diagnostic]]:
    """The case with a study's own changes, shaped as a scenario's; a new name adds an element."""
    found: list[Diagnostic] = []
    tree = dict(case.tree)
    if "frequency" in changes:
        header = Header.read({"frequency": changes["frequency"]}, (), found)
        case = replace(case, frequency=header.frequency) if header else case
    for table, targets in changes.items():
        if table not in TABLES:
            continue
        entries = {**case.section(table)}
        entries |= {name: {} for name in targets if name not in entries and name != "*"}
        tree[table] = _changed(table, entries, targets, (table,), found)
    changed = with_tree(case, tree, case.scenarios, found)
    return changed, changed.locate(found)


def _entries(table: object, key: Key, found: list[Diagnostic]) -> Raw:
    if isinstance(table, dict):
        return table
    found.append(Diagnostic("bad-path", key, "this path does not reach a key", _EXAMPLE))
    return {}


def _changed(
    table: str, entries: Raw, changes: object, key: Key, found: list[Diagnostic]
) -> dict[str, Any]:
    """The table with its changes: first those for "*", so that a name's own win."""
    result = dict(entries)
    targets = _entries(changes, key, found)
    for target in sorted(targets, key=lambda name: name != "*"):
        values = _entries(targets[target], (*key, target), found)
        if target == "*" and not entries:
            found.append(warning("no-match", (*key, target), f"the case has no {table} to change"))
        elif target != "*" and target not in entries:
            found.append(unknown_name((*key, target), table, target, entries, len(found)))
            continue
        for name in entries if target == "*" else [target]:
            if isinstance(result[name], dict):
                result[name] = TABLES[table].overlay(result[name], values)
    return result
