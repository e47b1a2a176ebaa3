"""Any number of costs in compiled code, as a tuple that lives in registers.

A record's *vector* is its first fields, as far as they share a name but for their number: `cost1`, `cost2`, `cost3`.
Their count is a part of the record's type, so a kernel is compiled for each count, with its loops unrolled.
The operations are intrinsics; `jit` says how to read one.
"""

import re
from collections.abc import Callable
from functools import reduce
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.cpython.unsafe.tuple import tuple_setitem
from numba.extending import intrinsic, overload

from lsdpf.compiled.jit import INLINED_OPTIONS

Vector = Any  # A tuple of int64.
_WORD = ir.IntType(64)
with_part = tuple_setitem  # `with_part(vector, index, value)` returns the vector with that one part replaced.


def numbered(stem: str, count: int, first: int = 1) -> dict[str, str]:
    """Return the fields of a vector, for `record`: int64s that are numbered from `first` to `count`."""
    return {f"{stem}{i}": "i8" for i in range(first, count + 1)}


def vector_fields(names: Any) -> list[str]:
    """Return those of a record's field names that make up its vector."""
    stem = re.sub(r"\d$", "", names[0])
    fields = []
    for name in names:
        if not re.fullmatch(stem + r"\d", name):
            break
        fields.append(name)
    return fields


def _length(record: Any) -> int:
    """Return the number of parts in the vector of a Numba record type."""
    return len(vector_fields(record.dtype.names))


def _part_address(builder: Any, record: Any, index: Any) -> Any:
    """Emit the address of one part of a record's vector. The index is a Python int or an LLVM value."""
    if isinstance(index, int):
        index = _WORD(index)
    words = builder.bitcast(record, _WORD.as_pointer())
    return builder.gep(words, [index])


@intrinsic
def vector(context: Any, record: Any) -> Any:
    """Return a record's vector."""
    length = _length(record)

    def emit(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        (row,) = args
        parts = [builder.load(_part_address(builder, row, i)) for i in range(length)]
        return cgutils.pack_array(builder, parts)

    vector_type = types.UniTuple(numba.int64, length)
    return vector_type(record), emit


@intrinsic
def set_vector(context: Any, record: Any, values: Any) -> Any:
    """Store `values` as a record's vector."""

    def emit(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        row, new_vector = args
        for i, value in enumerate(cgutils.unpack_tuple(builder, new_vector)):
            builder.store(value, _part_address(builder, row, i))
        return target.get_dummy_value()

    vector_type = types.UniTuple(numba.int64, _length(record))
    return numba.void(record, vector_type), emit


@intrinsic
def part(context: Any, record: Any, index: Any) -> Any:
    """Return `vector(record)[index]`, in one load."""

    def emit(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        row, position = args
        return builder.load(_part_address(builder, row, position))

    return numba.int64(record, numba.int64), emit


@intrinsic
def set_part(context: Any, record: Any, index: Any, value: Any) -> Any:
    """Store `value` as the part of a record's vector at `index`."""

    def emit(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        row, position, new_part = args
        builder.store(new_part, _part_address(builder, row, position))
        return target.get_dummy_value()

    return numba.void(record, numba.int64, numba.int64), emit


@intrinsic
def copy(context: Any, record: Any, to: Any) -> Any:
    """Copy a record to another, field by field: assigning a whole record compiles to a copy of single bytes."""

    def emit(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        from_row, to_row = args
        for name in record.dtype.names:
            field_type = target.get_data_type(record.typeof(name))
            offset = record.offset(name)
            from_field = cgutils.get_record_member(builder, from_row, offset, field_type)
            to_field = cgutils.get_record_member(builder, to_row, offset, field_type)
            builder.store(builder.load(from_field), to_field)
        return target.get_dummy_value()

    return numba.void(record, record), emit


def _by_parts(combine: Callable[..., Any], is_test: bool = False) -> Any:
    """Return an operation on two vectors, which applies `combine(builder, a, b)` to each pair of their parts.

    The operation gives the vector of the results. A test gives one boolean instead: whether it holds for all parts.
    """

    def operation(context: Any, a: Any, b: Any) -> Any:
        """Return the intrinsic's signature and its `emit`, for vectors as long as `a`."""

        def emit(target: Any, builder: Any, signature: Any, args: Any) -> Any:
            a_vector, b_vector = args
            a_parts = cgutils.unpack_tuple(builder, a_vector)
            b_parts = cgutils.unpack_tuple(builder, b_vector)
            results = [combine(builder, a_part, b_part) for a_part, b_part in zip(a_parts, b_parts, strict=True)]
            if is_test:
                return reduce(builder.and_, results)
            return cgutils.pack_array(builder, results)

        vector_type = types.UniTuple(numba.int64, len(a))
        if is_test:
            return numba.boolean(vector_type, vector_type), emit
        return vector_type(vector_type, vector_type), emit

    return intrinsic(operation)


plus = _by_parts(lambda builder, a, b: builder.add(a, b))
minus = _by_parts(lambda builder, a, b: builder.sub(a, b))
lesser = _by_parts(lambda builder, a, b: builder.select(builder.icmp_signed("<", a, b), a, b))
greater = _by_parts(lambda builder, a, b: builder.select(builder.icmp_signed(">", a, b), a, b))
no_worse = _by_parts(lambda builder, a, b: builder.icmp_signed("<=", a, b), is_test=True)


@intrinsic
def filled(context: Any, like: Any, value: Any) -> Any:
    """Return a vector as long as `like`, with `value` in every part."""

    def emit(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        _, filling = args
        return cgutils.pack_array(builder, [filling for _ in range(len(like))])

    return like(like, numba.int64), emit


@intrinsic
def total(context: Any, values: Any) -> Any:
    """Return the sum of a vector's parts, which is 0 where it has none."""

    def emit(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        (addends,) = args
        return reduce(builder.add, cgutils.unpack_tuple(builder, addends), _WORD(0))

    return numba.int64(values), emit


def by_cost_count(two: Callable[..., Any], more: Callable[..., Any]) -> Any:
    """Return a helper of kernels that calls `two` where there are two costs, and `more` otherwise.

    The choice is made when its caller is compiled, by the vectors of the array that is its first argument.
    """

    def either(*args: Any) -> Any:
        raise TypeError("only compiled code can call this")

    @overload(either, jit_options=INLINED_OPTIONS)
    def choose(*args):  # type: ignore[no-untyped-def]
        array_type = args[0]
        if _length(array_type.dtype) == 2:
            return lambda *args: two(*args)
        return lambda *args: more(*args)

    return either
