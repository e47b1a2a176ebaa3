"""Which of a file's layers, sheets or members is meant."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from lsdpf_pipeline.files.storage import locate, split_layer
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.tables.delimited import folded
from lsdpf_pipeline.tables.source import Source

POINTS, LINES, AREAS, MIXED = "points", "lines", "areas", "mixed"


class Layer(NamedTuple):
    name: str
    columns: Iterable[str]
    shape: str | None = None  # None if it has no geometry.


def shape_of(geometry_types: Iterable[str]) -> str:
    """From names such as `MultiLineString Z`."""
    words = {"point": POINTS, "polygon": AREAS, "surface": AREAS, "string": LINES, "curve": LINES}
    found = {next((shape for word, shape in words.items() if word in name.lower()), MIXED) for name in geometry_types}
    return found.pop() if len(found) == 1 else AREAS if found == {POINTS, AREAS} else MIXED


def named_layer(source: Source, names: list[str]) -> str:
    """The one after the colon, in any letter case."""
    wanted = str(source.layer)
    found = [name for name in names if name == wanted] or [name for name in names if folded(name) == folded(wanted)]
    if len(found) != 1:
        raise source.error(f"it has no layer '{wanted}'. Its layers are {', '.join(names)}.")
    return found[0]


def choose_layer(source: Source, layers: list[Layer]) -> str:
    """The one that is named, else the only one, else that of `--layer`, else the only one that fits."""
    names = [layer.name for layer in layers]
    if source.layer is not None:
        return named_layer(source, names)
    if len(layers) == 1:
        return names[0]
    possible = [layer for layer in layers if _is_possible(source, layer)]
    if source.reading.layer in [layer.name for layer in possible]:
        return str(source.reading.layer)
    fitting = _fitting(source, possible)
    if len(fitting) == 1:
        what = f" for the {source.wanted.holds}" if source.wanted.holds else ""
        log.info("%s: of its %d layers, '%s' is read%s.", source, len(layers), fitting[0].name, what)
        return fitting[0].name
    example = (fitting or possible or layers)[0].name
    option = "" if source.reading.layer else " or with --layer"
    raise source.error(f"choose one of its layers, as in {source}:{example}{option}: {', '.join(names)}")


def _known(source: Source, layer: Layer) -> int:
    return len(source.wanted.columns.intersection(map(folded, layer.columns)))


def _is_possible(source: Source, layer: Layer) -> bool:
    """One `--layer` serves all files, so it may have been meant for another."""
    if source.wanted.holds == "arcs":
        return layer.shape in (LINES, MIXED) or _known(source, layer) >= 2
    if source.wanted.holds:
        return layer.shape != LINES and not (_is_graphs_file(source) and layer.name == _graphs_layer(source))
    return not (_is_graphs_file(source) and (layer.shape == LINES or layer.name == _graphs_layer(source)))


def _is_graphs_file(source: Source) -> bool:
    graph = source.reading.graph
    return graph is not None and locate(split_layer(graph)[0]).path == source.file.path


def _graphs_layer(source: Source) -> str | None:
    return split_layer(str(source.reading.graph))[1]


def _fitting(source: Source, layers: list[Layer]) -> list[Layer]:
    """Each test narrows the choice, unless no layer passes it."""
    costs = set(map(folded, source.wanted.costs))
    tests: list[Callable[[Layer], bool]] = [lambda layer: _known(source, layer) >= 2]
    if source.wanted.holds == "arcs":
        tests += [lambda layer: costs <= set(map(folded, layer.columns)), lambda layer: layer.shape is not None]
    elif source.wanted.holds:
        drawn = [layer for layer in layers if layer.shape]
        if drawn:
            return [layer for layer in drawn if source.wanted.holds == "nodes" and layer.shape == POINTS] or drawn
        layers = [layer for layer in layers if _known(source, layer)]
    else:
        layers = [layer for layer in layers if _known(source, layer)]
    for test in tests:
        layers = list(filter(test, layers)) or layers
    return layers
