"""What all elements share."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

from pydantic import Field

from gridcase.case.record import Flag, Raw, Record
from gridcase.diagnostics import Diagnostic


class Element(Record):
    """A named thing in a network."""

    type: str | None = None
    """The entry of `[<element>_type]` or of the catalogue that gives defaults for other keys."""
    in_service: Flag = True
    """False takes the element out of the network."""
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

    REFERENCES: ClassVar[Mapping[str, str]] = {"from": "bus", "to": "bus"}
    TERMINALS: ClassVar[tuple[str, ...]] = ("from_", "to")
