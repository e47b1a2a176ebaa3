"""Compiles our kernels even where Numba is switched off, as by `NUMBA_DISABLE_JIT=1`.

People set that to debug their own code, for which it stays in force. Our kernels cannot run as Python: some of their
operations exist only in LLVM's instructions.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import config
from numba.core.compiler_lock import global_compiler_lock

_IS_SWITCHED_OFF = bool(config.DISABLE_JIT)


@contextmanager
def jit_enabled() -> Iterator[None]:
    """Switch Numba on for the block. It looks at the setting when it decorates a function, and when it compiles one."""
    if not _IS_SWITCHED_OFF:
        yield
        return
    with global_compiler_lock:  # All threads share the setting.
        config.reload_config()  # Or Numba might do so within the block.
        users_setting = config.DISABLE_JIT
        config.DISABLE_JIT = 0
        try:
            yield
        finally:
            config.DISABLE_JIT = users_setting
