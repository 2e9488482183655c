"""The built-in types, which a case's own type of the same name replaces."""

from functools import cache
from pathlib import Path

from gridcase.case.record import Raw
from gridcase.files import parse_toml


@cache
def catalogue() -> Raw:
    """Type tables as a case would write them. Each entry's `note` gives its origin."""
    path = Path(__file__).with_name("catalogue.toml")
    return parse_toml(path.read_text(encoding="utf-8"), path)
