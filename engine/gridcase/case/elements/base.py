"""What all elements share."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

from gridcase.case.record import Flag, Raw, Record
from gridcase.diagnostics import Diagnostic


class Element(Record):
    """A named thing in a network."""

    type: str | None = None
    """The entry of `[<element>_type]` that gives defaults for the other keys."""
    in_service: Flag = True
    """False takes the element out of the network."""
    note: str = ""
    """Free text."""

    REFERENCES: ClassVar[Mapping[str, str]] = {}
    """The keys that name another element, and that element's table."""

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
                message = f"{one} and {other} are two ways to give the same thing"
                yield Diagnostic("conflict", (other,), message, "remove one of them")

    def disordered(self, *keys: str) -> Iterator[Diagnostic]:
        """Complain if those of `keys` that are given do not rise in this order."""
        given = self.given(*keys)
        for low, high in zip(given, given[1:], strict=False):  # noqa: RUF007
            if getattr(self, low) > getattr(self, high):
                yield Diagnostic("conflict", (low,), f"{low} is above {high}", "check both values")
