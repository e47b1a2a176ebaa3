"""Exact multi-criteria shortest paths: arrays in, Pareto fronts out."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lsdpf.api import Graph, solve, solve_many
    from lsdpf.front import Front

__all__ = ["Front", "Graph", "solve", "solve_many"]


def __getattr__(name: str) -> Any:
    """Import a public name when it is first used.

    Numba takes most of a second to import, and readers of results need only `costs`.
    """
    if name not in __all__:
        raise AttributeError(f"module 'lsdpf' has no attribute {name!r}")
    from lsdpf import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
