"""Shortens the start of a process that has one job: the command `run` or `places`, or an actor."""

import gc
import sys

_YOUNG_COLLECTIONS_PER_FULL = 1000  # Python's own number is 10.


def make_process_lean() -> None:
    """Keep Arrow from importing pandas, and the collector from going through all modules again and again."""
    youngest, middle, _ = gc.get_threshold()
    gc.set_threshold(youngest, middle, _YOUNG_COLLECTIONS_PER_FULL)
    if "pandas" not in sys.modules:
        _hide_pandas_from_arrow()


def _hide_pandas_from_arrow() -> None:
    """Have Arrow find no pandas at its one look, which is when it makes its first array. Others can still import it."""
    import pyarrow as pa

    finder = _NoPandas()
    sys.meta_path.insert(0, finder)
    try:
        pa.array([])
    finally:
        sys.meta_path.remove(finder)


class _NoPandas:
    """A finder of modules, by which pandas seems not to be installed."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name)
