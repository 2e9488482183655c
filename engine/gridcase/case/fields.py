"""The types of a case's values. Each reads text into base units and says how to mend a mistake."""

import math
import re
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Annotated, Any, NamedTuple

from pydantic_core import core_schema

from gridcase.diagnostics import InvalidValueError, listed, quoted
from gridcase.units.quantity import LARGEST, Quantity, read_quantity
from gridcase.units.table import RATIO, dimension


class Bound(NamedTuple):
    holds: Callable[[float], bool]
    wording: str


POSITIVE = Bound(lambda value: value > 0, "greater than zero")
NOT_NEGATIVE = Bound(lambda value: value >= 0, "zero or more")
SHARE = Bound(lambda value: 0 < value <= 1, "above 0 and at most 1 (100 %)")
BELOW_ONE = Bound(lambda value: 0 <= value < 1, "from 0 % to below 100 %")


class Reader:
    """A pydantic annotation that reads a value with `read`."""

    def read(self, value: object) -> Any:
        raise NotImplementedError

    def json_schema(self) -> dict[str, Any]:
        raise NotImplementedError

    def __get_pydantic_core_schema__(self, _source: object, _handler: object) -> Any:
        return core_schema.no_info_plain_validator_function(self.read)

    def __get_pydantic_json_schema__(self, _schema: object, _handler: object) -> dict[str, Any]:
        return self.json_schema()


class Measure(Reader):
    """A quantity in the dimension of one of `units`, which also serve as examples in messages.

    It reads as a number or, if the units differ in dimension, as a `Quantity`. `bare` admits a
    number with no unit, and `phasor` a complex one (whose real part the bound then applies to).
    """

    def __init__(
        self, *units: str, bound: Bound | None = None, bare: bool = False, phasor: bool = False
    ) -> None:
        self.units, self.bound, self.bare, self.phasor = units, bound, bare, phasor
        self._read_text = lru_cache(maxsize=4096)(self._parse)

    @cached_property
    def _dimensions(self) -> set[str]:
        return {dimension(symbol) for symbol in self.units}

    def read(self, value: object) -> Any:
        if isinstance(value, str):
            return self._read_text(value)
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise InvalidValueError("wrong-type", "this must be a number", self._examples("1"))
        if not abs(value) <= LARGEST or math.isnan(value):
            raise InvalidValueError("out-of-range", "this must be a finite number of sane size")
        return self._read_text(f"{value!r}" if isinstance(value, int) else f"{float(value)!r}")

    def _parse(self, text: str) -> Any:
        try:
            (value, found, unit, _), dimensions = read_quantity(text), self._dimensions
        except InvalidValueError as error:
            if error.code == "unknown-unit" and not error.fix and self.units:
                error.fix = f"use a unit such as {listed(map(quoted, self.units), 'or')}"
            raise
        is_foreign = found not in dimensions if unit else not self.bare
        is_beyond = self.bound and not self.bound.holds(value.real)
        if is_foreign or is_beyond or (value.imag and not self.phasor):
            raise self._refusal(text, value, unit, is_foreign)
        value = complex(value) if self.phasor else value.real
        return Quantity(value, found or RATIO) if len(dimensions) > 1 else value

    def _refusal(self, text: str, value: complex, unit: str, is_foreign: bool) -> InvalidValueError:
        number = text.strip().removesuffix(unit).strip()
        if is_foreign and not unit:
            return InvalidValueError("no-unit", f"{number} has no unit", self._examples(number))
        if is_foreign:
            message = f"{quoted(unit)} is not a unit of this quantity"
            return InvalidValueError("wrong-unit", message, self._examples(number))
        if not self.bound or (value.imag and not self.phasor):
            return InvalidValueError("wrong-type", f"{quoted(text)} must be a real number")
        fix = f"if it is a percentage, write {quoted(f'{number} %')}"
        is_percentage = not unit and RATIO in self._dimensions and value.real > 1
        message = f"{text.strip()} must be {self.bound.wording}"
        return InvalidValueError("out-of-range", message, fix if is_percentage else "")

    def _examples(self, number: str) -> str:
        forms = [number] * self.bare + [quoted(f"{number} {unit}") for unit in self.units]
        return f"write {listed(forms, 'or')}"

    def json_schema(self) -> dict[str, Any]:
        kinds = ["number", "string"] if self.bare else "string"
        return {
            "type": kinds,
            "examples": [*[1] * self.bare, *(f"1 {unit}" for unit in self.units)],
        }


class MeasureOr(Measure):
    """A quantity, or a word that stands for `meaning`."""

    def __init__(self, word: str, meaning: object, *units: str, **options: Any) -> None:
        super().__init__(*units, **options)
        self.word, self.meaning = word, meaning

    def read(self, value: object) -> Any:
        return self.meaning if value == self.word else super().read(value)

    def json_schema(self) -> dict[str, Any]:
        schema = super().json_schema()
        return schema | {"examples": [*schema["examples"], self.word]}


class PerPhase(Reader):
    """One three-phase value, or a list of three for the phases."""

    def __init__(self, measure: Measure) -> None:
        self.measure = measure

    def read(self, value: object) -> Any:
        if not isinstance(value, list):
            return self.measure.read(value)
        if len(value) != 3:
            message = f"a list holds one value for each of 3 phases, not {len(value)}"
            raise InvalidValueError("wrong-type", message, "give three values, or one for all")
        return tuple(self.measure.read(phase) for phase in value)

    def json_schema(self) -> dict[str, Any]:
        one = self.measure.json_schema()
        return {"anyOf": [one, {"type": "array", "items": one, "minItems": 3, "maxItems": 3}]}


class ListOf(Reader):
    """A list of values, as a tuple. With `single`, one value alone stands for a list of one."""

    def __init__(self, item: Reader, *sizes: int, single: bool = False) -> None:
        self.item, self.sizes, self.single = item, sizes, single

    def read(self, value: object) -> tuple[Any, ...]:
        items = [value] if self.single and not isinstance(value, list) else value
        if (
            not isinstance(items, list)
            or not items
            or len(items) not in (self.sizes or [len(items)])
        ):
            count = listed(map(str, self.sizes), "or") or "one or more"
            raise InvalidValueError("wrong-type", f"this must be a list of {count} values")
        return tuple(self.item.read(item) for item in items)

    def json_schema(self) -> dict[str, Any]:
        many = {"type": "array", "items": self.item.json_schema(), "minItems": 1}
        return {"anyOf": [many["items"], many]} if self.single else many


class OneOrMany(Reader):
    """A name or a list of names, read as a tuple."""

    def read(self, value: object) -> tuple[str, ...]:
        names = value if isinstance(value, list) else [value]
        if not all(type(name) in (str, int) for name in names):
            raise InvalidValueError("wrong-type", "this must be a name or a list of names")
        return tuple(str(name) for name in names)

    def json_schema(self) -> dict[str, Any]:
        return {"type": ["string", "array"], "items": {"type": ["string", "integer"]}}


class ConductorNames(Reader):
    """Letters that each name one conductor, in any order."""

    def __init__(self, *examples: str, letters: str = "abc", most: int = 4) -> None:
        self.examples, self.letters, self.most = examples, letters, most

    def read(self, value: object) -> str:
        text = value.lower() if isinstance(value, str) else ""
        if not 0 < len(text) == len(set(text) & set(self.letters)) <= self.most:
            message = (
                f"this must be up to {self.most} of the letters {listed(self.letters)}, each once"
            )
            fix = f"write {listed(map(quoted, self.examples), 'or')}"
            raise InvalidValueError("out-of-range", message, fix)
        return text

    def json_schema(self) -> dict[str, Any]:
        return {"type": "string", "examples": list(self.examples)}


class _PowerFactorReader(Reader):
    """cos φ, read as positive when inductive and negative when capacitive."""

    _SENSE = re.compile(r"(.*?)\s*(?:(ind|lag)|(cap|lead|poj))[a-z]*\.?\s*", re.IGNORECASE)
    _SIZE = Measure(bare=True, bound=Bound(lambda value: 0 <= value <= 1, "from 0 to 1"))

    def read(self, value: object) -> float:
        sense = self._SENSE.fullmatch(value[:200]) if isinstance(value, str) else None
        try:
            size: float = self._SIZE.read(sense[1] if sense else value)
        except InvalidValueError as error:
            message = error.message if error.code == "out-of-range" else "this is no power factor"
            raise InvalidValueError(error.code, message, 'write "0.9 ind" or "0.9 cap"') from None
        return -size if sense and sense[3] else size

    def json_schema(self) -> dict[str, Any]:
        return {"type": ["number", "string"], "examples": ["0.9 ind", "0.9 cap"]}


Names = Annotated[tuple[str, ...], OneOrMany()]
PowerFactor = Annotated[float, _PowerFactorReader()]

Voltage = Annotated[float, Measure("kV", "V", bound=POSITIVE)]
VoltageLevel = Annotated[Quantity, Measure("kV", "pu", bound=POSITIVE)]
Current = Annotated[float, Measure("A", bound=POSITIVE)]
ActivePower = Annotated[float, Measure("kW", "MW")]
ReactivePower = Annotated[float, Measure("kvar", "Mvar")]
ApparentPower = Annotated[float, Measure("kVA", "MVA", bound=NOT_NEGATIVE)]
RatedPower = Annotated[float, Measure("kVA", "MVA", bound=POSITIVE)]
Impedance = Annotated[complex, Measure("ohm", bound=NOT_NEGATIVE, phasor=True)]
Earthing = Annotated[
    complex, MeasureOr("open", complex(math.inf), "ohm", bound=NOT_NEGATIVE, phasor=True)
]
Branch = Annotated[str, ConductorNames("a", "bc", most=2)]
"""From one phase to the neutral, or between two."""
Resistance = Annotated[float, Measure("ohm", bound=NOT_NEGATIVE)]
Capacitance = Annotated[float, Measure("uF", bound=POSITIVE)]
Percentage = Annotated[float, Measure("%", bound=NOT_NEGATIVE)]
Distance = Annotated[float, Measure("m", "mm", bound=POSITIVE)]
Length = Annotated[float, Measure("km", "m", bound=NOT_NEGATIVE)]
Angle = Annotated[float, Measure("deg")]
Duration = Annotated[float, Measure("h", "min", "s", bound=POSITIVE)]
Frequency = Annotated[float, Measure("Hz", bound=POSITIVE)]
Temperature = Annotated[
    float, Measure("degC", bound=Bound(lambda value: value > -273.15, "above absolute zero"))
]
Factor = Annotated[float, Measure("%", bare=True)]
PositiveFactor = Annotated[float, Measure("%", bound=POSITIVE, bare=True)]
NonNegativeFactor = Annotated[float, Measure("%", bound=NOT_NEGATIVE, bare=True)]
Share = Annotated[float, Measure("%", bound=SHARE, bare=True)]
