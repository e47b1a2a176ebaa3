"""Which of a file's layers, sheets or members is meant."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from lsdpf_pipeline.files.storage import locate, split_layer
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.tables.delimited import folded
from lsdpf_pipeline.tables.source import Source, Wanted

POINTS = "points"
LINES = "lines"
AREAS = "areas"
MIXED = "mixed"

_SHAPE_BY_WORD = {"point": POINTS, "polygon": AREAS, "surface": AREAS, "string": LINES, "curve": LINES}


class Layer(NamedTuple):
    """What is known of a layer when one is to be chosen."""

    name: str
    columns: Iterable[str]
    shape: str | None = None  # None if it has no geometry.


def shape_of(geometry_types: Iterable[str]) -> str:
    """Return the shape that types such as `MultiLineString Z` share, or else MIXED. Points among areas are AREAS."""
    shapes = {_shape_of_type(name) for name in geometry_types}
    if len(shapes) == 1:
        return shapes.pop()
    if shapes == {POINTS, AREAS}:
        return AREAS
    return MIXED


def _shape_of_type(geometry_type: str) -> str:
    for word, shape in _SHAPE_BY_WORD.items():
        if word in geometry_type.lower():
            return shape
    return MIXED


def named_layer(source: Source, names: list[str]) -> str:
    """Return the one of `names` that the user gave as FILE:LAYER, in any letter case. Refuse any other name."""
    given = str(source.layer)
    matches = [name for name in names if name == given]
    if not matches:
        matches = [name for name in names if folded(name) == folded(given)]
    if len(matches) != 1:
        raise source.error(f"it has no layer '{given}'. Its layers are {', '.join(names)}.")
    return matches[0]


def choose_layer(source: Source, layers: list[Layer]) -> str:
    """Return the name of the layer to read, or raise an error that asks the user to choose.

    It is the one that is named, else the only one, else that of `--layer`, else the only one that fits.
    """
    names = [layer.name for layer in layers]
    if source.layer is not None:
        return named_layer(source, names)
    if len(layers) == 1:
        return names[0]
    possible = [layer for layer in layers if _is_possible(source, layer)]
    if source.reading.layer in [layer.name for layer in possible]:
        return str(source.reading.layer)
    fitting = _fitting(source.wanted, possible)
    if len(fitting) == 1:
        chosen = fitting[0].name
        purpose = f" for the {source.wanted.holds}" if source.wanted.holds else ""
        log.info("%s: of its %d layers, '%s' is read%s.", source, len(layers), chosen, purpose)
        return chosen
    likeliest = fitting or possible or layers
    advice = f"choose one of its layers, as in {source}:{likeliest[0].name}"
    if not source.reading.layer:
        advice += " or with --layer"
    raise source.error(f"{advice}: {', '.join(names)}")


def _wanted_column_count(wanted: Wanted, layer: Layer) -> int:
    """Return how many of the wanted columns a layer has."""
    return len(wanted.columns & _folded_columns(layer))


def _folded_columns(layer: Layer) -> set[str]:
    return {folded(name) for name in layer.columns}


def _is_possible(source: Source, layer: Layer) -> bool:
    """Tell whether a layer could hold what is wanted.

    The layer that `--layer` names is tested too: that option serves all files, so it may have been meant for another.
    """
    wanted = source.wanted
    if wanted.holds == "arcs":
        # Any two columns will do, of the ends or the costs.
        return layer.shape in (LINES, MIXED) or _wanted_column_count(wanted, layer) >= 2
    if wanted.holds in ("nodes", "places") and layer.shape == LINES:
        return False
    if _is_graphs_file(source):  # Its lines, and the layer that is named as the graph, are the arcs.
        _, graphs_layer = split_layer(str(source.reading.graph))
        return layer.shape != LINES and layer.name != graphs_layer
    return True


def _is_graphs_file(source: Source) -> bool:
    """Tell whether this is the file from which the run's graph is read."""
    if source.reading.graph is None:
        return False
    graph_path, _ = split_layer(source.reading.graph)
    return locate(graph_path).path == source.file.path


def _fitting(wanted: Wanted, layers: list[Layer]) -> list[Layer]:
    """Return the layers that fit what is wanted best: arcs by their columns first, nodes and places by geometry."""

    def has_two_wanted_columns(layer: Layer) -> bool:
        return _wanted_column_count(wanted, layer) >= 2

    if wanted.holds == "arcs":
        costs = {folded(name) for name in wanted.costs}
        layers = _narrowed(layers, has_two_wanted_columns)
        layers = _narrowed(layers, lambda layer: costs <= _folded_columns(layer))
        return _narrowed(layers, lambda layer: layer.shape is not None)
    drawn = [layer for layer in layers if layer.shape]
    if drawn and wanted.holds == "nodes":
        return _narrowed(drawn, lambda layer: layer.shape == POINTS)
    if drawn and wanted.holds == "places":
        return drawn
    layers = [layer for layer in layers if _wanted_column_count(wanted, layer) > 0]
    return _narrowed(layers, has_two_wanted_columns)


def _narrowed(layers: list[Layer], test: Callable[[Layer], bool]) -> list[Layer]:
    """Return the layers that pass a test, or all of them if none does."""
    passing = [layer for layer in layers if test(layer)]
    return passing or layers
