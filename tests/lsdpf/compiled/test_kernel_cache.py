"""The cache of machine code, in fresh processes."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from helpers import write
from lsdpf.compiled.jit import inner

MODULE = """
from numba.core import event
from lsdpf.compiled.jit import kernel

@kernel
def double(x):
    return 2 * x

def main():
    with event.install_recorder("numba:compile") as compiled:
        print(double(21), bool(compiled.buffer))
"""


def started(before="", **variables):
    Path("own.py").exists() or write("own.py", MODULE)
    command = [sys.executable, "-c", f"import own\n{before}\nown.main()"]
    env = os.environ | {"NUMBA_CACHE_DIR": os.path.abspath("cache")} | variables
    return subprocess.Popen(command, env=env, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def said(process):
    return process.communicate()[0].strip()


@pytest.mark.slow
def test_one_of_several_processes_compiles_and_a_damaged_file_is_made_again():
    assert sorted(map(said, [started() for _ in range(3)])) == ["42 False", "42 False", "42 True"]
    for pattern in ("*.nbc", "*.nbi"):
        (file,) = Path("cache").rglob(pattern)
        file.write_bytes(file.read_bytes()[:40])
        assert [said(started()) for _ in range(2)] == ["42 True", "42 False"]


@pytest.mark.slow
def test_two_kinds_of_cpu_share_a_folder_but_no_file():
    other_cpu = {"NUMBA_CPU_NAME": "generic"}
    tell_if_missing = "from lsdpf.compiled.cache import is_missing; print(is_missing(own.double), end=' ')"
    outputs = [said(started(tell_if_missing, **cpu)) for cpu in ({}, other_cpu, {}, other_cpu)]
    assert outputs == ["True 42 True", "True 42 True", "False 42 False", "False 42 False"]


@pytest.mark.slow
def test_code_for_other_types_is_not_used():
    """Two processes that save at once can leave an index that leads to the other's file."""
    said(started("own.double(0.5)"))
    for_floats, for_integers = sorted(Path("cache").rglob("*.nbc"))
    for_integers.write_bytes(for_floats.read_bytes())
    assert said(started()) == "42 True"


SWITCHED_OFF = """
import numba, numpy
from lsdpf.compiled.jit import allocating, inlined, lowest_bit

@inlined
def position(word):
    return lowest_bit(word)

@allocating
def positions(words):
    return numpy.sort(numpy.array([position(word) for word in words]))

print(positions(numpy.array([8, 6])), type(numba.njit(lambda: 0)).__name__)
"""


@pytest.mark.slow
def test_kernels_are_compiled_where_numba_is_switched_off_and_the_users_functions_are_not():
    write("switched_off.py", SWITCHED_OFF)
    assert said(started("import switched_off", NUMBA_DISABLE_JIT="1")) == "[1 3] function\n42 True"


def test_a_full_disk_is_named_and_the_work_goes_on():
    no_room = "import resource, signal; signal.signal(signal.SIGXFSZ, signal.SIG_IGN); resource.setrlimit(1, (9, 9))"
    warning, result = said(started(no_room)).splitlines()
    assert result == "42 True" and warning.startswith("Compiled code is not cached: ") and "cache/kernels" in warning


def test_a_helper_is_compiled_once_for_all_constants_and_widths():
    @inner
    def plus(a, b):
        return a + b

    assert numba.njit(lambda small: plus(1, 2) + plus(small[0], 3) + plus(4, small[0] + 0))(np.ones(1, np.int32)) == 12
    assert len(plus.signatures) == 1


def test_a_helper_is_compiled_once_for_keywords_too():
    @inner
    def signed(value, negative):
        return -value if negative else value

    @numba.njit
    def caller(small):
        return signed(1, negative=True) + signed(value=small[0], negative=False) + signed(negative=False, value=5)

    assert caller(np.full(1, 3, np.int32)) == 7
    assert len(signed.signatures) == 1
