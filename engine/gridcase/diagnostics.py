"""What gridcase says when something is wrong: diagnostics and the errors that carry them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

Key = tuple[str | int, ...]
"""A path into a case or a result, such as ("line", "L1", "r"); an int is a place in a list."""

_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")
_UNPRINTABLE = re.compile(
    "[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"
)
_GUESSES = {
    "tg_phi": "tan_phi", "tg_φ": "tan_phi", "tg": "tan_phi", "cos_φ": "cos_phi", "pf": "cos_phi",
    "uz": "uk", "gamma": "conductivity", "s": "cross_section", "from": "hv", "to": "lv",
    "ratio": "un_hv", "dp": "p_loss", "du": "drop", "ice": "ice_load", "t": "temperature",
    "type": "fault", "voltage": "un",
}  # fmt: skip


def printable(text: str) -> str:
    """Show as escapes the characters with which a name could steer a terminal."""
    return _UNPRINTABLE.sub(lambda match: f"\\u{ord(match[0]):04x}", text)


def quoted(text: str) -> str:
    """The text as a TOML string that is safe to print."""
    return '"' + printable(text.replace("\\", "\\\\").replace('"', '\\"')) + '"'


def dotted(key: Key) -> str:
    """A key as TOML writes it: `line_type."AFL 70".x`."""
    parts = (
        f"[{part}]"
        if isinstance(part, int)
        else "." + (part if _BARE_KEY.fullmatch(part) else quoted(part))
        for part in key
    )
    return "".join(parts).removeprefix(".")


def listed(names: Iterable[str], last: str = "and", most: int = 8) -> str:
    """Names in a sentence: "a, b and c", cut short after `most`."""
    shown = list(names)
    if len(shown) > most:
        return f"{', '.join(shown[:most])} {last} {len(shown) - most} more"
    return f"{', '.join(shown[:-1])} {last} {shown[-1]}" if len(shown) > 1 else "".join(shown)


def counted(count: int, noun: str) -> str:
    """A count with its noun: "1 bus", "2 buses", "3 studies"."""
    if count == 1:
        return f"1 {noun}"
    if noun.endswith("y"):
        return f"{count} {noun[:-1]}ies"
    return f"{count} {noun}es" if noun.endswith(("s", "ch")) else f"{count} {noun}s"


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` most likely misspells, if any is close."""
    from difflib import get_close_matches

    # The search is slow, and a file with thousands of names may have thousands of mistakes.
    by_folded = {choice.casefold(): choice for choice in choices}
    folded = word.casefold()
    if folded in by_folded or len(by_folded) > 2000:
        return by_folded.get(folded)
    # A unit in the key, as in q_mvar or length_km, or another language's word.
    for guess in (_GUESSES.get(folded.replace(" ", "_"), ""), folded.rpartition("_")[0]):
        if guess in by_folded and not get_close_matches(folded, by_folded, cutoff=0.85):
            return by_folded[guess]
    # Another number is another thing: a thicker cable, or a neighbour's meter.
    numbers = re.findall("[0-9]{2,}", folded)
    alike = [each for each in by_folded if re.findall("[0-9]{2,}", each) == numbers]
    close = get_close_matches(folded, alike, n=1, cutoff=0.65)
    return by_folded[close[0]] if close else None


def suggest(word: str, choices: Iterable[str], otherwise: str = "") -> str:
    """The fix for an unknown word: its near match, or else what there is to choose from."""
    options = list(choices)
    if match := nearest(word, options):
        return f"did you mean {quoted(match)}?"
    return otherwise or (f"use {listed(options, 'or', most=30)}" if options else "")


@dataclass(frozen=True)
class Diagnostic:
    """One problem: a stable `code`, what is wrong, the likely fix, and where it stands."""

    code: str
    key: Key
    message: str
    fix: str = ""
    severity: Literal["error", "warning"] = "error"
    file: str | None = None
    line: int | None = None

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part)
        parts = (place, self.severity, dotted(self.key), f"{self.message} [{self.code}]")
        text = printable(": ".join(part for part in parts if part))
        return f"{text}\n    fix: {printable(self.fix)}" if self.fix else text


def warning(code: str, key: Key, message: str, fix: str = "") -> Diagnostic:
    """A diagnostic that does not stop the work."""
    return Diagnostic(code, key, message, fix, "warning")


def has_errors(diagnostics: Iterable[Diagnostic]) -> bool:
    return any(diagnostic.severity == "error" for diagnostic in diagnostics)


class InvalidValueError(ValueError):
    """A value that cannot be used. Whoever knows its key turns it into a `Diagnostic`."""

    def __init__(self, code: str, message: str, fix: str = "") -> None:
        super().__init__(message)
        self.code, self.message, self.fix = code, message, fix

    def at(self, key: Key) -> Diagnostic:
        return Diagnostic(self.code, key, self.message, self.fix)


class GridcaseError(Exception):
    """Base of gridcase's errors. `diagnostics` holds every problem found, warnings too."""

    exit_status = 2

    def __init__(self, diagnostics: Sequence[Diagnostic]) -> None:
        super().__init__(tuple(diagnostics))
        self.diagnostics = tuple(diagnostics)

    def __str__(self) -> str:
        return "\n".join(str(diagnostic) for diagnostic in self.diagnostics)


class CaseError(GridcaseError):
    """The input is wrong or incomplete."""


class NoSolutionError(GridcaseError):
    """The input is valid, but a study has no solution."""

    exit_status = 3


def missing_extra(purpose: str, extra: str) -> CaseError:
    fix = f'in the folder of gridcase, run: pip install ".[{extra}]"'
    return CaseError([Diagnostic("missing-extra", (), f"{purpose} needs the extra {extra}", fix)])
