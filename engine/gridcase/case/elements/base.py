"""What all elements share."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from gridcase.case.fields import Branch, ConductorNames
from gridcase.case.record import Flag, Raw, Record
from gridcase.diagnostics import Diagnostic


class Element(Record):
    """A named thing in a network."""

    type: str | None = None
    """The entry of `[<element>_type]` or of the catalogue that gives defaults for other keys."""
    in_service: Flag = True
    """False takes the element out of the network (true)."""
    note: str = ""
    """Free text."""

    REFERENCES: ClassVar[Mapping[str, str]] = {}
    """The keys that name another element, and that element's table."""

    TERMINALS: ClassVar[tuple[str, ...]] = ()
    """The keys that name its buses. A calculator needs none, and leaves them empty."""

    RIVALS: ClassVar[tuple[tuple[str, str], ...]] = ()
    """Pairs of keys that say one thing in two ways."""

    @classmethod
    def overlay(cls, below: Raw, above: Raw) -> dict[str, Any]:
        """Lay an element over its type, or a scenario over an element."""
        merged = {**below, **above}
        for key in cls.displaced(below, above):
            if key not in above:
                merged.pop(key, None)
        return merged

    @classmethod
    def displaced(cls, below: Raw, above: Raw) -> Iterator[str]:
        """The keys below that those above make void."""
        for one, other in cls.RIVALS:
            if one in above:
                yield other
            if other in above:
                yield one

    def problems(self) -> Iterator[Diagnostic]:
        values = self.__dict__
        for one, other in self.RIVALS:
            if values[one] is not None and values[other] is not None:
                yield from self.at_most_one(one, other)


class Device(Element):
    """An element that stands on one bus."""

    bus: str = ""
    """Where it is connected."""

    REFERENCES: ClassVar[Mapping[str, str]] = {"bus": "bus"}
    TERMINALS: ClassVar[tuple[str, ...]] = ("bus",)


class Link(Element):
    """An element between two buses of one nominal voltage."""

    from_: str = Field("", alias="from")
    """The bus at its start."""
    to: str = ""
    """The bus at its end."""
    phases: Annotated[str, ConductorNames("abc", "abcn", "an", letters="abcn")] | None = None
    """Its conductors, in the order of its data; n is an explicit neutral ("abc")."""
    open: Annotated[str, ConductorNames("a", "n", letters="abcn")] | None = None
    """The conductors that are broken (none)."""

    REFERENCES: ClassVar[Mapping[str, str]] = {"from": "bus", "to": "bus"}
    TERMINALS: ClassVar[tuple[str, ...]] = ("from_", "to")

    def problems(self) -> Iterator[Diagnostic]:
        yield from super().problems()
        if self.phases == "n":
            yield Diagnostic("out-of-range", ("phases",), "this needs a phase besides the neutral")
        if self.phases and self.open and not set(self.open) <= set(self.phases):
            yield Diagnostic("conflict", ("open",), "phases has no such conductor")


class Connected(Device):
    """A device whose branches may be in star, in delta or alone."""

    connection: Literal["star", "delta"] = "star"
    """How its three branches are connected ("star")."""
    phases: Branch | None = None
    """Makes it one branch: from a phase to the neutral, or between two (three branches)."""
