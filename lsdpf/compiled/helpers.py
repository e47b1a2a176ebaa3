"""A Numba pipeline for functions that only other compiled functions call.

Numba would optimise each such helper and make machine code of it, and again at each level above it,
though only the copy inside the kernel ever runs. Here a helper stops at LLVM's intermediate form.
"""

from typing import Any

from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.typed_passes import NopythonRewrites

from lsdpf.compiled.unsigned_indices import Compiler


@register_pass(mutates_CFG=False, analysis_only=False)
class _NoMachineCode(FunctionPass):
    """The compiler pass that keeps a helper from being optimised and turned into machine code."""

    _name = "lsdpf_no_machine_code"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        """Give the helper a code library whose last steps do nothing. True tells Numba that the state changed."""
        library = state.targetctx.codegen().create_library(state.func_id.func_qualname)
        state.library = library
        numba_get_executable = state.targetctx.get_executable

        def do_nothing() -> None:
            pass

        def mark_finalized() -> None:
            library._finalized = True

        def get_executable(of_library: Any, *rest: Any) -> Any:
            if of_library is not library:
                return numba_get_executable(of_library, *rest)
            # The helper's entry point serves only as a key, but must be a built-in function that no other one equals.
            return {}.update

        library._optimize_final_module = do_nothing
        library._finalize_final_module = mark_finalized
        state.targetctx.get_executable = get_executable
        return True


class HelperCompiler(Compiler):
    """The kernels' pipeline, with the pass that stops short of machine code."""

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.add_pass_after(_NoMachineCode, NopythonRewrites)
        pipeline.finalize()
        return [pipeline]
