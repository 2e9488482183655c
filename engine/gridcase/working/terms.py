"""Numbers that spell out the arithmetic done on them, in symbols and in figures."""

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gridcase.units.quantity import write_number
from gridcase.units.table import read_unit

SUM, PRODUCT, POWER, ATOM = range(4)
"""How tightly a text binds."""

_PREFIXES = {"V": "k", "A": "k", "W": "kM", "var": "kM", "VA": "kM", "Wh": "kMG"}
_SMALL = {"ohm": ("m", 0.1), "S": ("u", 0.1)}
_SPELLINGS = {"ohm": "Ω", "degC": "°C", "*": "·", "m2": "m²", "uS": "µS", "uF": "µF"}
_CONSTANTS = {
    math.pi: ("π", ATOM),
    2 * math.pi: ("2 · π", PRODUCT),
    math.sqrt(2): ("√2", ATOM),
    math.sqrt(3): ("√3", ATOM),
    1 / 3: ("1 / 3", PRODUCT),
    2 / 3: ("2 / 3", PRODUCT),
}


class Text(NamedTuple):
    text: str
    binding: int

    def inside(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


def figures(value: complex, unit: str, digits: int) -> tuple[Text, complex]:
    """The value as it is shown, and what that text stands for."""
    size = abs(value) / read_unit(unit).size
    for power, prefix in reversed([*enumerate(_PREFIXES.get(unit, ""), 1)]):
        if size >= 1e3**power:
            unit = prefix + unit
            break
    if unit in _SMALL and 0 < size < _SMALL[unit][1]:
        unit = _SMALL[unit][0] + unit
    scaled = value / (size := read_unit(unit).size)
    real, imaginary = (
        each * (abs(each) > 1e-11 * abs(scaled)) for each in (scaled.real, scaled.imag)
    )
    parts = [write_number(abs(each), digits) for each in (real, imaginary)]
    text = "−" * (real < 0) + parts[0]
    if imaginary:
        text = (
            f"{text} {'−' if imaginary < 0 else '+'} " if real else "−" * (imaginary < 0)
        ) + f"j{parts[1]}"
    for plain, pretty in _SPELLINGS.items():
        unit = unit.replace(plain, pretty)
    is_sum = bool(real and imaginary)
    binding = (
        SUM
        if (is_sum and not unit) or text[0] == "−" or "/" in unit
        else POWER
        if unit or imaginary
        else ATOM
    )
    shown = complex(math.copysign(float(parts[0]), real), math.copysign(float(parts[1]), imaginary))
    text = f"({text}) {unit}" if is_sum and unit else f"{text} {unit}".rstrip()
    return Text(text, POWER if is_sum and unit and "/" not in unit else binding), shown * size


class Term:
    def __init__(self, value: Any, symbols: Text, numbers: Text) -> None:
        self.value, self.texts = value, (symbols, numbers)
        self.root: Term | None = None
        """What it is the square of, where that is not negative."""

    def __array_ufunc__(self, ufunc: np.ufunc, _method: str, *inputs: Any) -> Any:
        return _apply(ufunc.__name__, ufunc, *inputs)

    def __array_function__(self, function: Any, _types: Any, inputs: Any, _options: Any) -> Any:
        if function is np.where:
            return inputs[1] if inputs[0] else inputs[2]
        if function is np.clip:
            return np.minimum(np.maximum(inputs[0], inputs[1]), inputs[2])
        return _apply(function.__name__, function, *inputs)

    def __bool__(self) -> bool:
        return bool(self.value)

    def __abs__(self) -> Any:
        return np.abs(self)

    def __neg__(self) -> Any:
        return np.negative(self)

    @property
    def real(self) -> Any:
        return _apply("Re", np.real, self)

    @property
    def imag(self) -> Any:
        return _apply("Im", np.imag, self)


def _operators() -> None:
    arithmetic = {
        "add": np.add,
        "sub": np.subtract,
        "mul": np.multiply,
        "truediv": np.divide,
        "pow": np.power,
    }
    for name, ufunc in arithmetic.items():
        setattr(Term, f"__{name}__", lambda self, other, f=ufunc: f(self, other))
        setattr(Term, f"__r{name}__", lambda self, other, f=ufunc: f(other, self))
    for name in ("lt", "le", "gt", "ge"):
        compare = getattr(operator, name)
        setattr(
            Term, f"__{name}__", lambda self, other, f=compare: f(self.value, _term(other).value)
        )


_operators()


def _term(value: Any) -> Term:
    if isinstance(value, Term):
        return value
    number = complex(value)
    text = figures(number, "", 7)[0]
    if not number.imag and abs(number) in _CONSTANTS:
        name, binding = _CONSTANTS[abs(number)]
        text = Text(name, binding) if number.real > 0 else Text(f"−{name}", SUM)
    elif number in (1j, -1j):
        text = Text(text.text.removesuffix("1"), ATOM if number == 1j else SUM)
    return Term(value, text, text)


def _product(a: Text, b: Text) -> Text:
    is_signed = a.text[0] == "−" and " " not in a.text
    return Text(
        f"{a.text if is_signed else a.inside(PRODUCT)} · {b.inside(PRODUCT)}",
        SUM if is_signed else PRODUCT,
    )


def _power(a: Text, b: Text) -> Text:
    raised = {"2": "²", "3": "³", "4": "⁴"}.get(b.text, f"^{b.inside(ATOM)}")
    if a.text[:4] in ("cos ", "sin ", "tan ") and a.binding == ATOM:
        return Text(a.text[:3] + raised + a.text[4:], POWER)
    return Text(a.inside(ATOM) + raised, POWER)


_FORMS: dict[str, Callable[..., Text]] = {
    "add": lambda a, b: Text(
        f"{a.text} + {b.inside(PRODUCT) if b.text[0] == '−' else b.text}", SUM
    ),
    "subtract": lambda a, b: Text(f"{a.text} − {b.inside(PRODUCT)}", SUM),
    "multiply": _product,
    "divide": lambda a, b: Text(f"{a.inside(PRODUCT)} / {b.inside(POWER)}", PRODUCT),
    "power": _power,
    "negative": lambda a: Text(f"−{a.inside(PRODUCT)}", SUM),
    "sqrt": lambda a: Text(f"√({a.text})", POWER),
    "absolute": lambda a: Text(f"|{a.text}|", ATOM),
    "hypot": lambda a, b: Text(f"√({a.inside(ATOM)}² + {b.inside(ATOM)}²)", POWER),
    "expm1": lambda a: Text(f"exp({a.text}) − 1", SUM),
}
_NAMES = {
    "log": "ln",
    "log10": "log",
    "conjugate": "conj",
    "arcsinh": "arsinh",
    "maximum": "max",
    "minimum": "min",
}
_IDLE = {"add": 0, "subtract": 0, "multiply": 1, "divide": 1, "power": 1}
"""The constant on the right that changes nothing."""


def _apply(name: str, function: Callable[..., Any], *inputs: Any) -> Any:
    terms = [_term(each) for each in inputs]
    value = function(*(each.value for each in terms))
    if isinstance(value, bool | np.bool_):
        return value
    for constant, other in ((1, 0), (0, 1))[
        : 1 + (name in ("add", "multiply", "maximum", "minimum"))
    ]:
        if len(inputs) == 2 and not isinstance(inputs[constant], Term):
            if name == "multiply" and inputs[constant] == 0:
                return 0
            is_loose_guard = name in ("maximum", "minimum") and value == terms[other].value
            if is_loose_guard or _IDLE.get(name) == inputs[constant]:
                return terms[other]
    if name == "divide" and not isinstance(inputs[0], Term) and inputs[0] == 0:
        return 0
    if name == "sqrt" and terms[0].root is not None:
        return terms[0].root
    if name in ("conjugate", "Re") and not np.iscomplexobj(terms[0].value):
        return terms[0]

    def spelt(texts: tuple[Text, ...]) -> Text:
        if name in _FORMS:
            return _FORMS[name](*texts)
        return Text(f"{_NAMES.get(name, name)}({', '.join(each.text for each in texts)})", ATOM)

    term = Term(value, *map(spelt, zip(*(each.texts for each in terms), strict=True)))
    if name == "power" and terms[1].value == 2 and terms[0].value == abs(terms[0].value):
        term.root = terms[0]
    return term
