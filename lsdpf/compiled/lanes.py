"""A few numbers of one type in one of the processor's vector registers, for compiled code.

Each number is a *lane*. `+`, `*`, `<`, `<=`, `==`, `&` and `|` work lane by lane, in one instruction where the
processor has it. Left to itself, LLVM does not turn short loops with a choice in them into such instructions.
The operations are intrinsics; `jit` says how to read one.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Lanes = Any  # In compiled code, a value of a `_LanesType`.
FLOATS = 8  # So many float32 fill a register of 256 bits.

_ELEMENTS = {numba.float32: ir.FloatType(), numba.int64: ir.IntType(64), numba.boolean: ir.IntType(1)}
_POSITION = ir.IntType(32)


class _LanesType(types.Type):
    """The Numba type of `count` lanes of float32, int64 or booleans."""

    def __init__(self, element: Any, count: int) -> None:
        self.element = element
        self.count = count
        super().__init__(name=f"Lanes({element}, {count})")

    @property
    def in_llvm(self) -> Any:
        return ir.VectorType(_ELEMENTS[self.element], self.count)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes_type: _LanesType) -> None:
        super().__init__(manager, lanes_type, lanes_type.in_llvm)


def _packed(builder: Any, lanes_type: _LanesType, values: list[Any]) -> Any:
    """Emit the lanes that hold these values."""
    lanes = ir.Constant(lanes_type.in_llvm, ir.Undefined)
    for position, value in enumerate(values):
        lanes = builder.insert_element(lanes, value, _POSITION(position))
    return lanes


def _address(target: Any, builder: Any, field_type: Any, field: Any) -> Any:
    """Emit the address of a record's field of several numbers, as that of lanes."""
    data = target.make_array(field_type)(target, builder, field).data
    lanes_type = _LanesType(field_type.dtype, field_type.nitems)
    return builder.bitcast(data, lanes_type.in_llvm.as_pointer())


@intrinsic
def load(context: Any, field: Any) -> Any:
    """Return a record's field of several numbers as lanes."""

    def emit(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        (numbers,) = args
        return builder.load(_address(target, builder, field, numbers), align=1)

    return _LanesType(field.dtype, field.nitems)(field), emit


@intrinsic
def store(context: Any, field: Any, lanes: Any) -> Any:
    """Write lanes to a record's field of as many numbers."""

    def emit(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        numbers, new_lanes = args
        builder.store(new_lanes, _address(target, builder, field, numbers), align=1)
        return target.get_dummy_value()

    return numba.void(field, _LanesType(field.dtype, field.nitems)), emit


@intrinsic
def floats(context: Any, number: Any) -> Any:
    """Return FLOATS lanes, each of which is the float32 nearest to `number`."""
    lanes_type = _LanesType(numba.float32, FLOATS)

    def emit(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        (value,) = args
        return _packed(builder, lanes_type, [value] * FLOATS)

    return lanes_type(numba.float32), emit


@intrinsic
def two_integers(context: Any, first: Any, second: Any) -> Any:
    """Return two lanes of int64."""
    lanes_type = _LanesType(numba.int64, 2)

    def emit(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _packed(builder, lanes_type, list(args))

    return lanes_type(numba.int64, numba.int64), emit


@intrinsic
def where(context: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """Return the lanes of `if_true` where the condition holds, and those of `if_false` elsewhere."""

    def emit(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(*args)

    return if_true(condition, if_true, if_true), emit


def _test_of_all_lanes(comparison: str, bits: int) -> Any:
    """Return an intrinsic that reads boolean lanes as the bits of a number, and compares that with `bits`."""

    def test(context: Any, condition: Any) -> Any:
        word = ir.IntType(condition.count)

        def emit(target: Any, builder: Any, signature: Any, args: Any) -> Any:
            (lanes,) = args
            return builder.icmp_unsigned(comparison, builder.bitcast(lanes, word), word(bits))

        return numba.boolean(condition), emit

    return intrinsic(test)


in_any = _test_of_all_lanes("!=", 0)
in_all = _test_of_all_lanes("==", -1)


def _define(operation: Any, emit: Callable[[Any, bool, Any, Any], Any], gives_booleans: bool = False) -> None:
    """Give an operator a meaning for two values of the same lanes. `emit` is told whether those are floats."""

    @type_callable(operation)
    def typing(context: Any) -> Any:
        def result_type(a, b):  # type: ignore[no-untyped-def]
            if not isinstance(a, _LanesType) or a != b:
                return None
            if gives_booleans:
                return _LanesType(numba.boolean, a.count)
            return a

        return result_type

    @lower_builtin(operation, _LanesType, _LanesType)
    def lowering(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        are_floats = signature.args[0].element == numba.float32
        return emit(builder, are_floats, *args)


def _add(builder: Any, are_floats: bool, a: Any, b: Any) -> Any:
    return builder.fadd(a, b) if are_floats else builder.add(a, b)


def _multiply(builder: Any, are_floats: bool, a: Any, b: Any) -> Any:
    return builder.fmul(a, b) if are_floats else builder.mul(a, b)


def _comparison(sign: str) -> Callable[[Any, bool, Any, Any], Any]:
    def compare(builder: Any, are_floats: bool, a: Any, b: Any) -> Any:
        return builder.fcmp_ordered(sign, a, b) if are_floats else builder.icmp_signed(sign, a, b)

    return compare


_define(operator.add, _add)
_define(operator.mul, _multiply)
_define(operator.and_, lambda builder, _, a, b: builder.and_(a, b))
_define(operator.or_, lambda builder, _, a, b: builder.or_(a, b))
_define(operator.lt, _comparison("<"), gives_booleans=True)
_define(operator.le, _comparison("<="), gives_booleans=True)
_define(operator.eq, _comparison("=="), gives_booleans=True)
