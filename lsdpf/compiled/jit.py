"""How functions are compiled.

A `kernel` allocates nothing and counts no references, so passing named tuples of arrays to helpers
is free. A long one bounds its own work and returns a status; its caller, in Python, then grows the
scratch arrays, looks at the clock, lets signals through and calls again.

An `@intrinsic` is an operation written in LLVM's instructions, which only compiled code can call. Its
function is given the *types* of the arguments. It returns the operation's signature, and an `emit`
that is given their values as `args` and writes the instructions.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba.core import types
from numba.core.cgutils import get_or_insert_function, true_bit
from numba.extending import intrinsic

from lsdpf.compiled.cache import cached
from lsdpf.compiled.enabling import jit_enabled
from lsdpf.compiled.helpers import HelperCompiler
from lsdpf.compiled.unsigned_indices import Compiler

Array = np.ndarray[Any, Any]
Record = Any  # One row of an array with named columns; in compiled code, a reference to it.
Function = TypeVar("Function", bound=Callable[..., Any])

DONE = 0
PAUSED = 1  # The work of one call is used up.
FULL = 2  # A scratch array must grow.

WORK_PER_CALL = 500_000
CACHE_LINE = 64  # Bytes.

_OPTIONS = {"no_cfunc_wrapper": True, "error_model": "numpy", "pipeline_class": Compiler}
_HELPER_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": HelperCompiler}
INLINED_OPTIONS = _HELPER_OPTIONS | {"_nrt": False, "forceinline": True}

# The settings of LLVM's prefetch.
_FOR_READING = 0
_INTO_ALL_CACHE_LEVELS = 3
_AS_DATA = 1


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing."""
    return _compile(function, _nrt=False)


def inlined(function: Function) -> Function:
    """Compile a helper of kernels into its callers. Python cannot call it."""
    return _one_version(_dispatcher(function, **INLINED_OPTIONS))


def inner(function: Function) -> Function:
    """Compile a large helper of kernels once, for them to call. Python cannot call it."""
    return _one_version(_dispatcher(function, _nrt=False, **_HELPER_OPTIONS))


def _dispatcher(function: Callable[..., Any], **options: Any) -> Any:
    """Return Numba's stand-in for a function, which compiles it when it is first called."""
    with jit_enabled():
        return numba.njit(**options)(function)


def _one_version(dispatcher: Any) -> Any:
    """Make compiled callers pass every integer as an int64, and every constant as a plain value of its type.

    Left to itself, Numba compiles a function again for each constant and each width of integer that it is passed.
    """
    numba_template = dispatcher.get_call_template

    def get_call_template(args: Any, keywords: Any) -> Any:
        wide_args = tuple(_widened(kind) for kind in args)
        wide_keywords = {name: _widened(kind) for name, kind in dict(keywords).items()}
        return numba_template(wide_args, wide_keywords)

    dispatcher.get_call_template = get_call_template
    return dispatcher


def _widened(kind: Any) -> Any:
    """Return the Numba type as which an argument of this type is passed."""
    if isinstance(kind, types.Integer):
        return numba.int64
    return types.unliteral(kind)


def view(function: Function) -> Function:
    """Compile a helper that returns a slice. Without reference counts, Numba allows that only once pasted in."""
    return _dispatcher(function, inline="always")


def allocating(function: Function) -> Function:
    """Compile a function that makes its own arrays."""
    return _compile(function)


def _compile(function: Function, **options: bool) -> Function:
    """Compile a function for Python to call. It lets other threads run, and its machine code is cached."""
    compiled = _one_version(_dispatcher(function, nogil=True, **_OPTIONS, **options))
    cached(compiled)
    return compiled


def record(**fields: str) -> np.dtype[Any]:
    """Return the dtype of an array with named columns."""
    return np.dtype(list(fields.items()), align=True)


def empty_in_lines(length: int, dtype: np.dtype[Any]) -> Array:
    """Return an unfilled array that starts at a pair of cache lines, so that its records span as few as they can."""
    size = length * dtype.itemsize
    memory = np.empty(size + 2 * CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % (2 * CACHE_LINE)
    return memory[start : start + size].view(dtype)


def frozen(array: Array) -> Array:
    """Return a read-only view. Shared arrays are read-only, and Numba compiles once for each kind."""
    read_only = array.view()
    read_only.flags.writeable = False
    return read_only


@intrinsic
def lowest_bit(context: Any, word: Any) -> Any:
    """Return the position of the lowest set bit of a non-zero int64."""

    def emit(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        (value,) = args
        return builder.cttz(value, true_bit)  # The flag promises that the value is not zero.

    return word(word), emit


@intrinsic
def leading_zeros(context: Any, word: Any) -> Any:
    """Return the number of clear bits above the highest set bit of a non-zero int64."""

    def emit(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        (value,) = args
        return builder.ctlz(value, true_bit)  # The flag promises that the value is not zero.

    return word(word), emit


@intrinsic
def prefetch(context: Any, array: Any, index: Any) -> Any:
    """Start to load `array[index]` into the cache, all of it if it is long. The index may be out of range."""

    def emit(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Write a call of LLVM's prefetch for each cache line of the element."""
        array_value, index_value = args
        pointer = ir.IntType(8).as_pointer()
        int32 = ir.IntType(32)
        data = target.make_array(array)(target, builder, array_value).data
        address = builder.bitcast(builder.gep(data, [index_value]), pointer)
        function_type = ir.FunctionType(ir.VoidType(), [pointer, int32, int32, int32])
        function = get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
        element_bytes = target.get_abi_sizeof(target.get_data_type(array.dtype))
        for offset in range(0, element_bytes, CACHE_LINE):
            line = builder.gep(address, [int32(offset)])
            builder.call(function, [line, int32(_FOR_READING), int32(_INTO_ALL_CACHE_LEVELS), int32(_AS_DATA)])
        return target.get_dummy_value()

    return numba.void(array, index), emit


@intrinsic
def take_ticket(context: Any, counter: Any) -> Any:
    """Return `counter[0]` and raise it by one, at once for all threads."""

    def emit(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        (counter_value,) = args
        data = target.make_array(counter)(target, builder, counter_value).data
        one = ir.IntType(64)(1)
        return builder.atomic_rmw("add", data, one, "monotonic")

    return numba.int64(counter), emit
