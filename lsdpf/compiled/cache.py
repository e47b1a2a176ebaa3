"""Where machine code is kept between runs. A cache that is damaged, full or missing only costs time.

Numba numbers a function's files in an index, with no lock. Two processes that save at once can take the same number,
so that one's entry leads to the other's code. Hence each kind of CPU has folders of its own, and what is loaded is
checked to be for the types that were asked for.
"""

import gc
import hashlib
import logging
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.registry import cpu_target
from numba.core.sigutils import normalize_signature

from lsdpf.compiled.enabling import jit_enabled

_PACKAGE = Path(__file__).parents[1]
_LONGEST_WAIT_SECONDS = 120


class _ForgivingCache(FunctionCache):
    """Numba's cache of one function, which goes on where a file cannot be read or written."""

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        """Return the cached code, or None. If it is damaged, delete the index, so that it is written afresh."""
        argument_types, _ = normalize_signature(signature)
        with suppress(Exception):  # Unpickling a damaged file can raise anything.
            code = super().load_overload(signature, target_context)
            if code is None or code.signature.args == tuple(argument_types):
                return code
        with suppress(OSError):
            self.index.unlink()
        return None

    def save_overload(self, *args: Any) -> None:
        """Store the code, or warn that this failed."""
        try:
            super().save_overload(*args)
        except Exception as error:
            root = Path(self.cache_path).parents[1]
            cause = getattr(error, "strerror", None) or str(error)
            _warn_once(root, cause)

    @property
    def index(self) -> Path:
        """The file that lists the function's cached versions."""
        return Path(self._cache_file._index_path)


@cache
def _warn_once(folder: Path, cause: str) -> None:
    logging.getLogger("lsdpf").warning("Compiled code is not cached: %s: %s", folder, cause)


def cached(dispatcher: Any) -> None:
    """Keep a function's machine code. Of the processes that need it at once, one compiles and the others wait."""
    root = _root()
    if root is not None:
        _set_cache(dispatcher, root / _fingerprint(dispatcher.py_func.__module__))
    numba_compile = dispatcher.compile

    def compile_once(signature: Any) -> Any:
        with _compiling_alone(dispatcher), _no_garbage_collection(), jit_enabled():
            return numba_compile(signature)

    dispatcher.compile = compile_once


def _set_cache(dispatcher: Any, folder: Path) -> None:
    """Give a function a cache in `folder`, if it can be used. Numba reads the folder from its global settings."""
    usual_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        with suppress(OSError, RuntimeError):
            dispatcher._cache = _ForgivingCache(dispatcher.py_func)
    finally:
        numba.config.CACHE_DIR = usual_folder


def is_missing(dispatcher: Any) -> bool:
    """Return whether the function has a cache, with nothing in it yet."""
    return isinstance(dispatcher._cache, _ForgivingCache) and not os.path.exists(dispatcher._cache.index)


@contextmanager
def _compiling_alone(dispatcher: Any) -> Iterator[None]:
    """Hold a lock against other processes if the function's cache is empty. If it cannot be had, go on without."""
    with ExitStack() as stack:
        if is_missing(dispatcher):
            from filelock import FileLock

            with suppress(OSError, NotImplementedError):  # A time-out is one of them.
                lock = FileLock(f"{dispatcher._cache.index}.lock", _LONGEST_WAIT_SECONDS)
                stack.enter_context(lock)
        yield


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """Pause the collector. Numba makes millions of small objects, which it would look through again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@cache
def _root() -> Path | None:
    """Return the first cache folder that can be written. With none, every process compiles for itself."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for folder in (numba.config.CACHE_DIR, _PACKAGE / "__pycache__", Path(user_cache, "lsdpf-batch")):
        if not folder:
            continue
        root = Path(folder, "kernels")
        try:
            root.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root).close()
        except OSError:
            continue
        return root
    return None


@cache
def _fingerprint(module: str) -> str:
    """Hash a module, all that it imports from this package, and what it is compiled by and for.

    Numba's own check misses an edit to a helper in another file, and the bounds-check setting.
    """
    source = Path(str(sys.modules[module].__file__)).read_text("utf-8")
    system_and_cpu = cpu_target.target_context.codegen().magic_tuple()
    parts = [source, numba.__version__, *system_and_cpu, str(numba.config.BOUNDSCHECK)]
    for imported in re.findall(r"^from (lsdpf\.[\w.]+) import", source, re.MULTILINE):
        parts.append(_fingerprint(imported))
    return hashlib.sha256("".join(parts).encode()).hexdigest()[:16]
