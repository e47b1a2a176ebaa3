"""A table or a graph that a program passes where a command takes a file."""

import os
from collections.abc import Mapping
from typing import Any, TypeAlias

# A path, or a pandas, GeoPandas, polars or Arrow table; for a graph also one of networkx or OSMnx.
Source: TypeAlias = str | os.PathLike[str] | Any


class InMemory(str):
    """A name such as "<graph: DataFrame>" that carries the table or graph itself, in `value`.

    It passes for the name of a file, in messages and manifests alike.
    """

    value: Any

    def __reduce__(self) -> tuple[type, tuple[str]]:
        """Make a copy or a pickle only the name, as plain text."""
        return str, (str.__str__(self),)


def as_source(value: Any, name: str) -> Any:
    """Wrap a table or a graph, given for the option `name`, as an `InMemory`.

    Anything else stays as it is, for the caller to check.
    """
    if not _is_table_or_graph(value):
        return value
    source = InMemory(f"<{name}: {type(value).__name__}>")
    source.value = value
    return source


def _is_table_or_graph(value: Any) -> bool:
    """Tell whether a value is a table, a mapping of columns or a networkx graph, without importing any library."""
    libraries = {base.__module__.partition(".")[0] for base in type(value).__mro__}
    if libraries & {"pandas", "polars", "networkx"}:
        return True
    return hasattr(value, "__arrow_c_stream__") or isinstance(value, Mapping)
