"""The keys that the schema has, and those that a case uses, as (table, key)."""

from gridcase.case.catalogue import catalogue
from gridcase.runner.schema import case_schema

SCHEMA = case_schema()
STUDIES = SCHEMA["properties"]["study"]["additionalProperties"]["oneOf"]
NESTED = {"wires": "Wire", "measured": "Measurement", "load_table": "Interval", "origin": "Origin"}
COMMON = ("type", "in_service", "note", "scenario")
"""Of every element or study; one use stands for all."""


def _key(table, key):
    return "any" if key in COMMON else table, key


def all_keys():
    tables = {**SCHEMA["definitions"], **{s["properties"]["kind"]["const"]: s for s in STUDIES}}
    keys = {_key(name, key) for name, table in tables.items() for key in table["properties"]}
    keys |= {("catalogue", name) for types in catalogue().values() for name in types}
    return keys | {("top", key) for key in SCHEMA["properties"] if not key.endswith("_type")}


def used_keys(tree):
    keys = {("top", key) for key in tree} | set(_inside("top", {"origin": tree.get("origin", {})}))
    sections = [tree, *tree.get("scenario", {}).values()]
    for table, entries in (item for section in sections for item in section.items()):
        if (name := table.removesuffix("_type")) in SCHEMA["definitions"] or table == "study":
            for entry in entries.values():
                keys.update(_inside(entry["kind"] if table == "study" else name, entry))
                keys.add(("catalogue", entry.get("type")))
    return keys | set(_answers(tree.get("expect", {})))


def _inside(table, entry):
    for key, value in entry.items():
        yield _key(table, key)
        if key in NESTED:
            parts = value.values() if key == "load_table" else value if key == "wires" else [value]
            yield from ((NESTED[key], inner) for part in parts for inner in part)


def _answers(tree):
    if isinstance(tree, dict) and "value" in tree:
        yield from (("Expected", key) for key in tree)
    elif isinstance(tree, dict | list):
        for each in tree.values() if isinstance(tree, dict) else tree:
            yield from _answers(each)
