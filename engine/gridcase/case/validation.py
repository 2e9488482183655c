"""From a `Document` to a `Case`, finding every problem on the way."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from gridcase.case.catalogue import catalogue
from gridcase.case.consistency import inconsistencies
from gridcase.case.document import Document
from gridcase.case.elements.base import Element
from gridcase.case.expectations import read_expectations
from gridcase.case.model import ELEMENTS, FILE_KEYS, SECTIONS, TABLES, Case, Header
from gridcase.case.record import Raw
from gridcase.diagnostics import Diagnostic, Key, has_errors, quoted, suggest

MOST_SUGGESTIONS = 50
"""Searching for near matches is slow, so only this many problems get one."""
_NAMELIKE = frozenset({str, int, float})


def build_case(document: Document, found: list[Diagnostic]) -> Case:
    """The case with all its valid elements. Problems go to `found`, located."""
    tree = document.tree
    problems = list(_layout_problems(tree))
    raw = {key: tree[key] for key in Header.model_fields if key in tree}
    header = Header.read(raw, (), problems) or Header()
    empty: dict[str, Any] = {table: {} for table in ELEMENTS}
    case = with_tree(Case(**dict(header), **empty, document=document, tree={}), tree, (), problems)
    for study in case.section("expect"):
        if study not in case.studies:
            problems.append(unknown_name(("expect", study), "study", study, case.section("study")))
    for study in header.origin.unpublished if header.origin else ():
        if study not in case.studies:
            key = ("origin", "unpublished")
            problems.append(unknown_name(key, "study", study, case.section("study")))
    expectations = read_expectations(case.section("expect"), problems)
    found += case.locate(problems)
    return replace(case, expectations=expectations)


def with_tree(base: Case, tree: Raw, scenarios: tuple[str, ...], found: list[Diagnostic]) -> Case:
    """`base` with the elements of another tree; problems that `base` lacks go to `found`."""
    case = replace(base, tree=tree, scenarios=scenarios, _derived={})
    problems: list[Diagnostic] = []
    tables: dict[str, Any] = {table: _read_table(table, case, base, problems) for table in ELEMENTS}
    case = replace(case, **tables)
    problems += inconsistencies(case)
    found += (problem for problem in problems if problem not in base.problems)
    is_whole = base.is_whole and not has_errors(problems)
    return replace(case, problems=frozenset(problems), is_whole=is_whole)


def unknown_name(key: Key, table: str, name: str, names: Raw, earlier: int = 0) -> Diagnostic:
    """The error for a reference to nothing; `earlier` counts the problems found so far."""
    add = f"add it under [{table}]"
    fix = suggest(name, names, add) if earlier < MOST_SUGGESTIONS else add
    return Diagnostic("unknown-name", key, f"there is no {table} named {quoted(name)}", fix)


def _layout_problems(tree: Raw) -> Iterator[Diagnostic]:
    tables = (*TABLES, *SECTIONS)
    known = (*Header.model_fields, *FILE_KEYS, *tables)
    for key, value in tree.items():
        if key not in known:
            yield Diagnostic("unknown-key", (key,), "unknown key", suggest(key, known))
        elif key in tables and not isinstance(value, dict):
            fix = f"write [{key}], and under it a line for each entry: name = {{ key = value }}"
            yield Diagnostic("wrong-type", (key,), "this must be a table of named entries", fix)


def _read_table(table: str, case: Case, base: Case, found: list[Diagnostic]) -> dict[str, Element]:
    model, type_table = ELEMENTS[table], f"{table}_type"
    types = _read_types(type_table, case.section(type_table), model, found)
    same_types = case.tree.get(type_table) is base.tree.get(type_table)
    written_before, read_before = base.section(table), base.table(table) if same_types else {}
    references = [(key, target, case.section(target)) for key, target in model.REFERENCES.items()]
    elements, read = {}, model.read
    for name, written in case.section(table).items():
        if name in read_before and written is written_before[name]:
            elements[name] = read_before[name]
            continue
        key = (table, name)
        if name in ("*", ""):
            found.append(Diagnostic("bad-name", key, "this cannot be a name", "choose another"))
            continue
        raw, is_usable = _with_type(written, key, types, model, found)
        element = read(raw, key, own := found if is_usable else [])
        if (
            not is_usable
        ):  # what a broken type should have given is not missing from the element too
            found += (problem for problem in own if problem.code != "missing-key")
        for field, target, names in references if isinstance(raw, dict) else ():
            value = raw.get(field)
            if type(value) in _NAMELIKE and value not in names and str(value) not in names:
                found.append(unknown_name((*key, field), target, str(value), names, len(found)))
                element = None
        if element is not None and is_usable:
            elements[name] = element
    return elements


def _with_type(
    raw: Any, key: Key, types: dict[str, Raw | None], model: type[Element], found: list[Diagnostic]
) -> tuple[Any, bool]:
    """An entry laid over its type, and whether that type can be used."""
    if not isinstance(raw, dict) or "type" not in raw:
        return raw, True
    name = str(raw["type"])
    defaults = types.get(name)
    if name not in types:
        table = str(key[0]).removesuffix("_type") + "_type"
        built_in = catalogue().get(table, {})
        if (defaults := built_in.get(name)) is None:
            found.append(unknown_name((*key, "type"), table, name, built_in | types, len(found)))
    return (raw, False) if defaults is None else (model.overlay(defaults, raw), True)


def _read_types(
    table: str, written: Raw, model: type[Element], found: list[Diagnostic]
) -> dict[str, Raw | None]:
    """Each type with the defaults of its own type laid under it; None for one that is invalid."""
    types: dict[str, Raw | None] = dict.fromkeys(written)
    parents = {
        name: str(raw["type"])
        for name, raw in written.items()
        if isinstance(raw, dict) and "type" in raw
    }
    waiting = dict(written)
    while ready := [name for name in waiting if parents.get(name) not in waiting]:
        for name in ready:
            raw, is_usable = _with_type(waiting.pop(name), (table, name), types, model, found)
            own: list[Diagnostic] = []
            model.read(raw, (table, name), own)
            own = [problem for problem in own if problem.code != "missing-key"]
            found += own
            types[name] = raw if is_usable and not has_errors(own) else None
    for name in waiting:
        message = "this type's chain of types leads round in a circle"
        found.append(Diagnostic("conflict", (table, name, "type"), message, "remove one link"))
    return types
