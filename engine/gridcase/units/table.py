"""Unit symbols: their dimensions and sizes.

A dimension is a product of powers of base names, spelt in one canonical way. W, var and VA are
separate bases, so that one is never taken for another.
"""

import math
import re
from functools import lru_cache
from typing import Any, NamedTuple

from gridcase.diagnostics import InvalidValueError, quoted

RATIO = "ratio"
"""The dimension of % and pu. A number with no unit at all has the dimension ""."""


class Unit(NamedTuple):
    """A unit of `factor` × 10^`exponent` base units; the power of ten is kept exact."""

    dimension: str
    exponent: int = 0
    factor: float = 1.0

    @property
    def size(self) -> float:
        return self.factor * float(f"1e{self.exponent}")


class _Symbol(NamedTuple):
    powers: dict[str, int]
    prefixes: str = ""
    exponent: int = 0
    factor: float = 1.0


_PREFIXES = {"p": -12, "n": -9, "u": -6, "m": -3, "c": -2, "da": 1, "h": 2, "k": 3, "M": 6, "G": 9}
_PREFIXES["T"] = 12

# There is no millivar or millivoltampere: whoever types "mvar" means Mvar.
_BASES = {
    "V": _Symbol({"V": 1}, "m k M"),
    "A": _Symbol({"A": 1}, "u m k"),
    "W": _Symbol({"W": 1}, "m k M G"),
    "var": _Symbol({"var": 1}, "k M G"),
    "VA": _Symbol({"VA": 1}, "k M G"),
    "Wh": _Symbol({"W": 1, "s": 1}, "k M G T", factor=3600),
    "varh": _Symbol({"var": 1, "s": 1}, "k M G", factor=3600),
    "J": _Symbol({"W": 1, "s": 1}, "k M G"),
    "ohm": _Symbol({"ohm": 1}, "u m k M G"),
    "S": _Symbol({"ohm": -1}, "p n u m k M"),
    "F": _Symbol({"F": 1}, "p n u m"),
    "H": _Symbol({"H": 1}, "n u m"),
    "Hz": _Symbol({"Hz": 1}, "k"),
    "m": _Symbol({"m": 1}, "m c k"),
    "in": _Symbol({"m": 1}, factor=0.0254),
    "ft": _Symbol({"m": 1}, "k", factor=0.3048),
    "mi": _Symbol({"m": 1}, factor=1609.344),
    "s": _Symbol({"s": 1}, "m"),
    "min": _Symbol({"s": 1}, factor=60),
    "h": _Symbol({"s": 1}, factor=3600),
    "d": _Symbol({"s": 1}, factor=86400),
    "kg": _Symbol({"kg": 1}),
    "N": _Symbol({"N": 1}, "da k M"),
    "Pa": _Symbol({"N": 1, "m": -2}, "h k M G"),
    "deg": _Symbol({"deg": 1}),
    "rad": _Symbol({"deg": 1}, factor=180 / math.pi),
    "degC": _Symbol({"degC": 1}),
    "pu": _Symbol({RATIO: 1}),
    "%": _Symbol({RATIO: 1}, exponent=-2),
}

_SYMBOLS = _BASES | {
    prefix + name: base._replace(exponent=_PREFIXES[prefix])
    for name, base in _BASES.items()
    for prefix in base.prefixes.split()
}

_SPELLINGS = {
    "\u03a9": "ohm", "\u2126": "ohm", "\u00b5": "u", "\u03bc": "u", "ohms": "ohm",
    "°C": "degC", "\u2103": "degC", "° C": "degC", "°": "deg", "p.u.": "pu", "mile": "mi",
    "/K": "/degC", "²": "2", "³": "3", "^": "", "·": "*", "⋅": "*",
}  # fmt: skip
_TERM = re.compile(r"([A-Za-z%]+)([23]?)")
_COMPOUND = re.compile(r"([^/()]*)(?:/\s*(?:\(([^/()]+)\)|([^/()*]+)))?")


@lru_cache(maxsize=1024)
def read_unit(text: str) -> Unit:
    """The unit written as `kV`, `ohm/km`, `mm2`, `m/(ohm*mm2)` or `1/degC`; "" is no unit."""
    plain = text.strip()
    for spelling, usual in _SPELLINGS.items():
        plain = plain.replace(spelling, usual)
    parts = _COMPOUND.fullmatch(plain)
    if not parts:
        raise _unknown(text, text)
    above, below = parts[1].strip(), parts[2] or parts[3] or ""
    if above == "1" and below:
        above = ""
    powers: dict[str, int] = {}
    exponent, factor = 0, 1.0
    for sign, product in ((1, above), (-1, below)):
        for word in product.replace("*", " ").split():
            term = _TERM.fullmatch(word)
            symbol = _symbol(term[1]) if term else None
            if term is None or symbol is None:
                raise _unknown(text, word)
            power = sign * int(term[2] or 1)
            exponent += symbol.exponent * power
            factor *= symbol.factor**power
            for base, count in symbol.powers.items():
                powers[base] = powers.get(base, 0) + count * power
    terms = (base if n == 1 else f"{base}^{n}" for base, n in sorted(powers.items()) if n)
    return Unit(" ".join(terms), exponent, factor)


def _symbol(word: str) -> _Symbol | None:
    """The symbol, in any letter case that cannot mistake milli for mega or s for S."""
    if word in _SYMBOLS:
        return _SYMBOLS[word]
    alike = [name for name in _SYMBOLS if name.lower() == word.lower()]
    if word[0] in "mM":
        # A capital M is sure only before a power or energy; MOHM may be shouted milliohms.
        is_power = word[1:].lower() in ("w", "var", "va", "wh", "varh")
        if (word[0] == "m" and is_power) or (word.isupper() and len(alike) > 1 and not is_power):
            return None
        alike = [name for name in alike if name[0] == word[0] or name in ("mi", "min")]
    return _SYMBOLS[alike[0]] if len(alike) == 1 else None


def _unknown(text: str, word: str) -> InvalidValueError:
    alike = [quoted(name) for name in _SYMBOLS if name.lower() == word.lower()]
    fix = f"did you mean {' or '.join(alike)}?" if alike else ""
    return InvalidValueError("unknown-unit", f"{quoted(text.strip())} is not a known unit", fix)


def in_base(number: Any, unit: Unit) -> Any:
    """Dividing by a power of ten, where multiplying would round, keeps 70 % equal to 0.7."""
    scaled = number / 10.0**-unit.exponent if unit.exponent < 0 else number * 10.0**unit.exponent
    return scaled * unit.factor


def dimension(symbol: str) -> str:
    return read_unit(symbol).dimension


_PLAIN = (
    *("V", "A", "W", "var", "VA", "ohm", "S", "F", "H", "Hz", "m", "m2", "Wh", "varh", "Pa", "N"),
    *("s", "deg", "degC", "ohm/m", "S/m", "F/m", "H/m", "W/m", "N/m", "N/m3", "kg/m", "1/degC"),
    *("W/var", "ohm*m", "A/m2"),
)


@lru_cache(maxsize=256)
def plain_unit(symbol: str) -> str:
    """The unprefixed unit in which JSON, CSV and Python give a quantity shown in `symbol`."""
    return next((plain for plain in _PLAIN if dimension(plain) == dimension(symbol)), symbol)
