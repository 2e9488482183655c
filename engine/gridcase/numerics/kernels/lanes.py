"""A number for compiled code that holds the same quantity of several problems, one in each lane.

Its arithmetic is the processor's vector instructions, so a kernel is written once, as for one
problem, and solves `WIDTH` of them in the same time. An array's type tells what `get` finds in it:

    float[n], complex[n]                  one lane, which mixes with any number of them
    float[n, WIDTH], float[n, 2, WIDTH]   real lanes, and complex ones
    int[n]                                a plain whole number

Arrays are contiguous, and no index is checked.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from gridcase.arrays import Floats

WIDTH = 8

kernel: Callable[[Callable[..., Any]], Any] = numba.njit(cache=True, error_model="numpy")


def empty(*shape: int) -> Floats:
    """With a last axis of lanes, each row of which fills one line of the cache."""
    size = WIDTH * int(np.prod(shape))
    memory = np.empty(size + WIDTH)
    first = -memory.ctypes.data // memory.itemsize % WIDTH
    return memory[first : first + size].reshape(*shape, WIDTH)


class Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, width: int, is_complex: bool) -> None:
        self.width, self.is_complex = width, is_complex
        super().__init__(f"Lanes({width}, {is_complex})")


def _vector(width: int) -> Any:
    return ir.VectorType(ir.DoubleType(), width)


@extending.register_model(Lanes)
class _Model(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, ir.ArrayType(_vector(kind.width), 1 + kind.is_complex))


class _Code:
    """Writes one operation's instructions. A value is a list of its real and imaginary part."""

    def __init__(self, builder: Any, width: int) -> None:
        self.builder, self.vector = builder, _vector(width)
        self.zero, self.one = (ir.Constant(self.vector, [each] * width) for each in (0.0, 1.0))

    def parts(self, context: Any, value: Any, kind: Any) -> list[Any]:
        builder, first = self.builder, ir.Constant(ir.IntType(32), 0)
        if isinstance(kind, Lanes):
            parts = [builder.extract_value(value, n) for n in range(1 + kind.is_complex)]
        else:
            number = context.cast(builder, value, kind, types.float64)
            parts = [builder.insert_element(ir.Constant(_vector(1), None), number, first)]
        spread = ir.Constant(ir.VectorType(ir.IntType(32), self.vector.count), None)
        return [p if p.type == self.vector else builder.shuffle_vector(p, p, spread) for p in parts]

    def whole(self, parts: list[Any]) -> Any:
        return cgutils.pack_array(self.builder, parts)

    def do(self, name: str, a: Any, b: Any) -> Any:
        return getattr(self.builder, name)(a, b, flags=("contract",))

    def call(self, name: str, a: Any) -> Any:
        shape, full = (
            ir.FunctionType(self.vector, [self.vector]),
            f"llvm.{name}.v{self.vector.count}f64",
        )
        return self.builder.call(
            cgutils.get_or_insert_function(self.builder.module, shape, full), [a]
        )

    def sum(self, name: str, a: list[Any], b: list[Any]) -> list[Any]:
        size = max(len(a), len(b))
        return [
            self.do(name, *pair)
            for pair in zip([*a, self.zero][:size], [*b, self.zero], strict=False)
        ]

    def product(self, a: list[Any], b: list[Any]) -> list[Any]:
        terms = [self.do("fmul", one, other) for one in a for other in b]
        if len(terms) < 4:
            return terms
        return [self.do("fsub", terms[0], terms[3]), self.do("fadd", terms[1], terms[2])]

    def square(self, a: list[Any]) -> Any:
        return self.do("fadd", *(self.do("fmul", each, each) for each in a))

    def pick(self, relation: str, a: Any, b: Any) -> Any:
        """NaN wins, so that it is never lost."""
        is_b = self.builder.fcmp_ordered(relation, b, a)
        return self.builder.select(
            self.builder.or_(is_b, self.builder.fcmp_unordered("uno", b, b)), b, a
        )


def _operation(count: int, write: Callable[..., list[Any]], is_complex: bool | None = None) -> Any:
    """Its result is complex as told, or else if any operand is."""

    def typed(*kinds: Any) -> Any:
        own = [each for each in kinds if isinstance(each, Lanes)]
        width = max(each.width for each in own)

        def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            code = _Code(builder, width)
            return code.whole(
                write(
                    code, *(code.parts(context, *each) for each in zip(values, kinds, strict=True))
                )
            )

        has_two = any(each.is_complex for each in own) if is_complex is None else is_complex
        return Lanes(width, has_two)(*kinds), generate

    return extending.intrinsic(
        (lambda _, a: typed(a)) if count == 1 else lambda _, a, b: typed(a, b)
    )


def _stands_for(operation: Any, *symbols: Any) -> None:
    def choose(a: Any, b: Any) -> Any:
        if isinstance(a, Lanes) or isinstance(b, Lanes):
            return lambda a, b: operation(a, b)
        return None

    for symbol in symbols:
        extending.overload(symbol, strict=False)(choose)


_stands_for(_operation(2, lambda code, a, b: code.sum("fadd", a, b)), operator.add, operator.iadd)
_stands_for(_operation(2, lambda code, a, b: code.sum("fsub", a, b)), operator.sub, operator.isub)
_stands_for(_operation(2, _Code.product), operator.mul, operator.imul)

real = _operation(1, lambda _, a: a[:1], False)
imag = _operation(1, lambda _, a: a[1:], False)
joined = _operation(2, lambda _, a, b: a + b, True)
conj = _operation(1, lambda code, a: [a[0], code.builder.fneg(a[1])])
square = _operation(1, lambda code, a: [code.square(a)], False)
"""Of a complex number's size."""
size = _operation(
    1,
    lambda code, a: [code.call("sqrt", code.square(a)) if a[1:] else code.call("fabs", a[0])],
    False,
)
root = _operation(1, lambda code, a: [code.call("sqrt", *a)])
inverse = _operation(1, lambda code, a: [code.do("fdiv", code.one, *a)])
"""Of a real number, as `root`, `larger`, `smaller` and `below` are."""
larger = _operation(2, lambda code, a, b: [code.pick(">", *a, *b)])
smaller = _operation(2, lambda code, a, b: [code.pick("<", *a, *b)])
below = _operation(
    2,
    lambda code, a, b: [
        code.builder.select(code.builder.fcmp_ordered("<", *a, *b), code.one, code.zero)
    ],
)
"""1 in the lanes where a < b, and 0 in the others."""


def _kind(array: Any) -> Lanes:
    if array.layout != "C":
        raise TypeError("lanes lie in contiguous arrays")
    return Lanes(
        1 if array.ndim == 1 else WIDTH, array.ndim == 3 or array.dtype == types.complex128
    )


def _places(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """A pointer to each part of `array[index]`."""
    data = context.make_array(kinds[0])(context, builder, values[0]).data
    index = context.cast(builder, values[1], kinds[1], types.intp)
    if isinstance(kinds[0].dtype, types.Integer):
        return [builder.gep(data, [index])]
    kind = _kind(kinds[0])
    count, first = 1 + kind.is_complex, builder.bitcast(data, _vector(kind.width).as_pointer())
    start = builder.mul(index, index.type(count))
    return [builder.gep(first, [builder.add(start, index.type(n))]) for n in range(count)]


def _get(_: Any, array: Any, index: Any) -> Any:
    is_whole = isinstance(array.dtype, types.Integer)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places = _places(context, builder, signature.args, values)
        if is_whole:
            return builder.load(places[0])
        return cgutils.pack_array(builder, [builder.load(each, align=8) for each in places])

    return (array.dtype if is_whole else _kind(array))(array, index), generate


def _put(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        code = _Code(builder, _kind(array).width)
        parts = [*code.parts(context, values[2], value), code.zero]
        for part, place in zip(
            parts, _places(context, builder, signature.args, values), strict=False
        ):
            builder.store(part, place, align=8)

    return types.none(array, index, value), generate


def _total(_: Any, lanes: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        vector, total = builder.extract_value(values[0], 0), ir.Constant(ir.DoubleType(), 0)
        for lane in range(lanes.width):
            total = builder.fadd(total, builder.extract_element(vector, ir.IntType(32)(lane)))
        return total

    return types.float64(lanes), generate


def _zero(_: Any, array: Any) -> Any:
    width = _kind(array).width
    return Lanes(width, False)(array), lambda _c, builder, *_: _Code(builder, width).whole(
        [_Code(builder, width).zero]
    )


get, put, total, zero = map(extending.intrinsic, (_get, _put, _total, _zero))
"""`total` adds up the lanes of a real number; `zero` is a real 0 in as many as an array has."""
