"""A Numba pipeline in which an index never counts from the end of its array.

Numba tests every signed index for being negative. In the searches, which do little but look things up,
those tests are a third of the instructions. No kernel uses a negative index, and with bounds checks on,
one is reported as out of range.
"""

from typing import Any

from numba.core import types
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.typed_passes import NopythonRewrites


@register_pass(mutates_CFG=False, analysis_only=False)
class _UnsignedIndices(FunctionPass):
    """The compiler pass that makes array indices unsigned."""

    _name = "lsdpf_unsigned_indices"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        """Retype the index wherever an array is read or written at one integer. True tells Numba of a change."""
        for operation, signature in list(state.calltypes.items()):
            # A read is an expression, which has an `op`. A write is a statement, with a class of its own.
            name = getattr(operation, "op", type(operation).__name__)
            if name not in ("getitem", "SetItem"):
                continue
            array, index, *rest = signature.args
            if isinstance(array, types.Array) and isinstance(index, types.Integer):
                del state.calltypes[operation]  # This mapping refuses to overwrite a key.
                state.calltypes[operation] = signature.replace(args=(array, types.uintp, *rest))
        return True


class Compiler(CompilerBase):
    """Numba's usual pipeline, with the pass that makes indices unsigned."""

    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.add_pass_after(_UnsignedIndices, NopythonRewrites)
        pipeline.finalize()
        return [pipeline]
