"""A validated case."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from operator import attrgetter
from pathlib import Path
from typing import Any, Literal, TypeVar

from gridcase.case.catalogue import catalogue
from gridcase.case.document import Document
from gridcase.case.elements.base import Element
from gridcase.case.elements.bus import Bus, EarthingTransformer, Source
from gridcase.case.elements.equipment import Equipment
from gridcase.case.elements.generator import Generator
from gridcase.case.elements.inventory import Inventory
from gridcase.case.elements.line import Line
from gridcase.case.elements.load import Load, Motor, Shunt
from gridcase.case.elements.profile import Profile
from gridcase.case.elements.section import Crossing, State, TensionSection
from gridcase.case.elements.series import SeriesCapacitor, SeriesReactor, Switch
from gridcase.case.elements.transformer import Transformer, Transformer3w
from gridcase.case.expectations import Expectation
from gridcase.case.fields import Frequency, Names
from gridcase.case.record import Raw, Record
from gridcase.diagnostics import Diagnostic
from gridcase.files import file_error
from gridcase.physics.power import System

T = TypeVar("T")

ELEMENTS: dict[str, type[Element]] = {
    "bus": Bus,
    "source": Source,
    "line": Line,
    "transformer": Transformer,
    "transformer3w": Transformer3w,
    "series_reactor": SeriesReactor,
    "series_capacitor": SeriesCapacitor,
    "switch": Switch,
    "generator": Generator,
    "load": Load,
    "motor": Motor,
    "shunt": Shunt,
    "earthing_transformer": EarthingTransformer,
    "equipment": Equipment,
    "profile": Profile,
    "inventory": Inventory,
    "tension_section": TensionSection,
    "state": State,
    "crossing": Crossing,
}
"""The element tables. Each is a field of `Case` and has a table of types, `<name>_type`."""

TABLES = {name + suffix: model for suffix in ("_type", "") for name, model in ELEMENTS.items()}
SECTIONS = ("scenario", "study", "expect")
FILE_KEYS = ("format", "include", "tables", "decimal")
"""Keys that speak of one file, and are spent once it is read."""


class Origin(Record):
    """Where a case stands in its source, for `gridcase check --summary`."""

    source: str
    """The book, report or standard."""
    part: str = ""
    """The problem or chapter."""
    data: Literal["published", "fitted", "invented"] = "published"
    """Where the inputs come from ("published"); other data is not counted as validation."""
    unpublished: Names = ()
    """The studies whose answers are not the source's (none)."""
    lost: str = ""
    """What could not be recovered from the source."""


class Header(Record):
    """The keys at the top of a case."""

    title: str = ""
    """What the case is about."""
    reference: str = ""
    """Where the data and the answers come from."""
    frequency: Frequency = 50.0
    """Of the whole network (50 Hz)."""
    system: System = "3ph"
    """Three phases, or two wires of a.c. or d.c. with voltages between them ("3ph")."""
    origin: Origin | None = None
    """Where the case stands in its source."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Case:
    """A validated case, as `gridcase.load` returns it.

    Its public members are `title`, `reference`, `path`, `studies`, `warnings`, `to_dict` and
    `to_toml`.
    """

    title: str
    reference: str
    frequency: float
    system: System
    origin: Origin | None

    bus: Mapping[str, Bus]
    source: Mapping[str, Source]
    line: Mapping[str, Line]
    transformer: Mapping[str, Transformer]
    transformer3w: Mapping[str, Transformer3w]
    series_reactor: Mapping[str, SeriesReactor]
    series_capacitor: Mapping[str, SeriesCapacitor]
    switch: Mapping[str, Switch]
    generator: Mapping[str, Generator]
    load: Mapping[str, Load]
    motor: Mapping[str, Motor]
    shunt: Mapping[str, Shunt]
    earthing_transformer: Mapping[str, EarthingTransformer]
    equipment: Mapping[str, Equipment]
    profile: Mapping[str, Profile]
    inventory: Mapping[str, Inventory]
    tension_section: Mapping[str, TensionSection]
    state: Mapping[str, State]
    crossing: Mapping[str, Crossing]

    expectations: tuple[Expectation, ...] = ()
    warnings: tuple[Diagnostic, ...] = ()

    document: Document
    tree: Raw
    """The document's tree with `scenarios` applied."""
    scenarios: tuple[str, ...] = ()
    problems: frozenset[Diagnostic] = frozenset()
    """What validation found in the elements, unlocated. An invalid element is left out."""
    is_whole: bool = True
    """False if an element was left out or is at odds with another."""
    _derived: dict[Any, Any] = field(default_factory=dict)

    @property
    def path(self) -> Path | None:
        """The case's file; None for a case given as a mapping."""
        return self.document.files[-1].path

    @property
    def studies(self) -> tuple[str, ...]:
        """The names of the studies, in the case's order."""
        return tuple(self.section("study"))

    def to_dict(self) -> dict[str, Any]:
        """The case as written, with its includes merged in: a copy to change and load again."""
        from copy import deepcopy

        from gridcase.case.reading import FORMAT

        tree = {key: value for key, value in self.tree.items() if key not in FILE_KEYS}
        return {"format": FORMAT, **deepcopy(tree)}

    def to_toml(self) -> str:
        """`to_dict` as the text of a case file, an element a line."""
        from gridcase.case.writing import write_case

        return write_case(self.to_dict())

    def __getstate__(self) -> dict[str, Any]:
        """Another process works out again what was derived."""
        return self.__dict__ | {"_derived": {}}

    def __repr__(self) -> str:
        return f"<Case {self.title!r} with studies {list(self.studies)}>"

    def section(self, name: str) -> Raw:
        """A top-level table as written; empty if it is absent or malformed."""
        table = self.tree.get(name)
        return table if isinstance(table, dict) else {}

    def table(self, name: str) -> Mapping[str, Element]:
        elements: Mapping[str, Element] = getattr(self, name)
        return elements

    def having(self, table: str, *keys: str) -> Mapping[str, Any]:
        """The table, or nothing if none of its elements sets any of `keys`, as is usual."""
        return self.table(table) if self.derived(_keys_set, table).intersection(keys) else {}

    def as_written(self, table: str, name: str) -> Raw:
        """A valid element's keys as text, with those that its types supply."""
        written: Raw = self.section(table).get(name)  # type: ignore[assignment]
        if written is None:
            written = catalogue()[table][name]
        model, kind = TABLES[table], written.get("type")
        if kind is None:
            return written
        return model.overlay(
            self.as_written(table.removesuffix("_type") + "_type", str(kind)), written
        )

    def derived(self, build: Callable[..., T], *arguments: object) -> T:
        """`build(case, *arguments)`, computed once for all the studies of this case."""
        key = (build, *arguments)
        if key not in self._derived:
            self._derived[key] = build(self, *arguments)
        value: T = self._derived[key]
        return value

    def protect(self, output: Path | None) -> None:
        """Refuse to write over one of the case's own files."""
        inputs = (path for path in self.document.paths if path.exists())
        if output and output.exists() and any(map(output.samefile, inputs)):
            raise file_error(output, "overwrite", "this file is part of the case", "choose another")

    def locate(self, diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
        return self.document.locate(diagnostics, self.tree, self.scenarios)


def _keys_set(case: Case, table: str) -> set[str]:
    return set().union(*map(attrgetter("__pydantic_fields_set__"), case.table(table).values()))
