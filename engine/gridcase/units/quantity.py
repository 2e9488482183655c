"""Reading and writing one quantity: "0,4 Ω/km", "2.4 + j4.2 ohm", "69.282 kV @ 90 deg"."""

import cmath
import math
import re
from typing import NamedTuple

from gridcase.diagnostics import InvalidValueError, quoted
from gridcase.units.table import Unit, dimension, read_unit

LARGEST, SMALLEST = 1e18, 1e-24
"""Bounds on a magnitude in base units, far beyond real data, so that no product overflows."""

_GAP = " \u00a0\u202f\u2009"
_DIGITS = rf"(?:[0-9]{{1,3}}(?:[{_GAP}][0-9]{{3}})+(?![0-9])(?:[.,][0-9]+)?|[0-9.,]*[0-9]\.?)"
_NUMBER = rf"{_DIGITS}(?:[eE][-+−]?[0-9]{{1,3}})?"
_SIGNED = rf"[-+−–]?{_NUMBER}"
_REAL = re.compile(rf"({_SIGNED})\s*(.*)", re.DOTALL)
_PLAIN = re.compile(r"(-?[0-9]{1,30}(?:\.([0-9]{1,30}))?) ([A-Za-ik-z%/]{1,30})")
_COMPLEX = (
    rf"\(?\s*(?:({_SIGNED})\s*(?=[-+−–]))?([-+−–]?)\s*(?:j\s*({_NUMBER})|({_NUMBER})j)\s*\)?(.*)"
)
_TWO_WAYS = r"(?<![0-9.,])([1-9][0-9]{0,2})%s([0-9]{3})(?![0-9.,])"
_GROUPED = r"[-+]?[1-9][0-9]{0,2}(?:%s[0-9]{3})+(?:%s[0-9]*)?"
_TIDY = str.maketrans({"−": "-", "–": "-", "E": "e"} | dict.fromkeys(_GAP))


class Quantity(NamedTuple):
    """A value in base units, for a key whose unit decides its meaning."""

    value: complex
    dimension: str


class Reading(NamedTuple):
    """A quantity as written: `resolution` is one unit of its last digit, in base units."""

    value: complex
    dimension: str
    unit: str
    resolution: float


def read_quantity(text: str) -> Reading:
    """Read a real, complex or polar number and its unit, which may be absent."""
    if plain := _PLAIN.fullmatch(text):  # as nearly all are, and in a third of the time
        digits, decimals, symbol = plain.groups("")
        kind, exponent, factor = read_unit(symbol)
        value = float(f"{digits}e{exponent}") * factor
        if SMALLEST <= abs(value) <= LARGEST:
            return Reading(value, kind, symbol, float(f"1e{exponent - len(decimals)}") * factor)
    if len(text) > 200:
        raise InvalidValueError("bad-number", "this is too long to be a quantity")
    text = re.sub(r"(?<=[0-9]) ?[·*×x] ?10\^\(?([-−]?[0-9]+)\)?", r"e\1", text)
    if "@" in text:
        return _read_polar(text)
    if "j" in text and (parts := re.fullmatch(_COMPLEX, text.strip())):
        unit = read_unit(parts[5])
        real, _ = _number(parts[1] or "0", unit)
        imaginary, resolution = _number(parts[2] + (parts[3] or parts[4]), unit)
        return Reading(complex(real, imaginary), unit.dimension, parts[5].strip(), resolution)
    parts = _REAL.fullmatch(text.strip())
    if not parts:
        raise InvalidValueError("bad-number", f"{quoted(text)} does not start with a number")
    unit = read_unit(parts[2])
    value, resolution = _number(parts[1], unit)
    return Reading(value, unit.dimension, parts[2], resolution)


def _read_polar(text: str) -> Reading:
    size, _, turn = text.partition("@")
    if "@" not in turn:
        modulus, angle = read_quantity(size), read_quantity(turn)
        is_real = not modulus.value.imag and not angle.value.imag
        if is_real and modulus.value.real >= 0 and angle.dimension == dimension("deg"):
            phasor = cmath.rect(modulus.value.real, math.radians(angle.value.real))
            return modulus._replace(value=phasor)
    fix = 'write the magnitude and then the angle, as in "69.282 kV @ 90 deg"'
    raise InvalidValueError("bad-number", f"{quoted(text)} is not a phasor", fix)


def _number(written: str, unit: Unit) -> tuple[float, float]:
    """The value and the resolution. Shifting the decimal exponent makes 0.4 kV exactly 400 V."""
    digits, _, power = written.translate(_TIDY).partition("e")
    if "," in digits or digits.count(".") > 1:
        digits = _with_point(digits, is_spaced=any(gap in written for gap in _GAP))
    exponent = int(power or 0) + unit.exponent
    value = float(f"{digits}e{exponent}") * unit.factor
    if not SMALLEST <= abs(value) <= LARGEST and float(digits):
        fix = "check its exponent and its unit"
        raise InvalidValueError("out-of-range", f"{written} is beyond any physical range", fix)
    return value, float(f"1e{exponent - len(digits.partition('.')[2])}") * unit.factor


def _with_point(digits: str, is_spaced: bool) -> str:
    """The digits with a decimal point and no grouping, if they have just one reading."""
    if not is_spaced and re.fullmatch("[-+]?" + _TWO_WAYS % ",", digits):
        whole, fraction = digits.replace(",", ""), digits.replace(",", ".")
        raise InvalidValueError(
            "ambiguous-number",
            f"{digits} can be read as {whole} or as {float(fraction):g}",
            f'write {whole} or {fraction}, or put decimal = "," at the top of the case',
        )
    if digits.count(",") == 1 and "." not in digits:
        return digits.replace(",", ".")
    for group, mark in (",.", ".,"):
        if re.fullmatch(_GROUPED % (re.escape(group), re.escape(mark)), digits):
            return digits.replace(group, "").replace(mark, ".")
    raise InvalidValueError("bad-number", f"{digits} is not a number", "use one decimal mark")


def settle_decimal(text: str, mark: str) -> str:
    """Rewrite numbers such as 1,500 so that they have one reading, given a file's decimal mark."""
    if mark == ".":
        return re.sub(_TWO_WAYS % ",", r"\1\2", text)
    if doubt := re.search(_TWO_WAYS % r"\.", text):
        whole, fraction = doubt[1] + doubt[2], f"{doubt[1]},{doubt[2]}"
        message = f'with decimal = ",", {doubt[0]} can be read as {whole} or as {fraction}'
        raise InvalidValueError("ambiguous-number", message, f"write {whole} or {fraction}")
    return re.sub(_TWO_WAYS % ",", r"\1.\2", text)


def write_number(value: float, digits: int = 6) -> str:
    """`digits` significant digits, in positional notation wherever that is easy to read."""
    text = f"{value + 0.0:.{digits}g}"
    return f"{float(text):.0f}" if "e+" in text and abs(value) < 1e12 else text


def write_quantity(value: complex, unit: str, digits: int = 6) -> str:
    """A value in base units as text in `unit`."""
    scaled = value / read_unit(unit).size
    text = write_number(scaled.real, digits)
    if scaled.imag:
        text += f" {'-' if scaled.imag < 0 else '+'} j{write_number(abs(scaled.imag), digits)}"
    return f"{text} {unit}".rstrip()
