"""Projects, once their changes are tied to a graph."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from lsdpf_pipeline.inputs.turn_list import Turns

UPGRADES = ("track", "lane", "calm")
BY_PROFILE = (*UPGRADES, "crossing")  # The actions that need a graph from `import osm`.
ACTIONS = (*BY_PROFILE, "set", "close", "new")
CROSSING_KM = 0.1  # The length that a crossing counts for, as it costs about as much as so much track.


class NewLink(NamedTuple):
    """A link between two nodes in that direction, or both ways along a line whose ends join the nearest streets."""

    nodes: tuple[int, int] | None  # Positions among the graph's ids.
    line: Any  # A LineString in degrees. Between nodes it is straight, or None where they have no position.
    where: str  # The file and the row, for a message.
    is_aloft: bool = False  # It is a bridge or a tunnel, so it meets no street between its ends.


class Change(NamedTuple):
    """One row of a file of changes."""

    action: str
    # Positions in `Arcs.tail`, so each is one direction of a row. `new` has none, and `crossing` all that arrive at
    # the junction's nodes.
    arcs: np.ndarray
    values: dict[str, float]  # For `set` and `new`: by column of the graph, in its own unit.
    link: NewLink | None = None
    order: int = 0  # Its row. Where two `set`s disagree, the later wins.
    given: dict[str, float] | None = None  # Of the `values` of a new link, those that its row gave.


@dataclass
class Project:
    """Changes that are built together."""

    name: str
    changes: list[Change] = field(default_factory=list)
    km: float | None = None  # Of street, counted once for both directions. None where the graph has no geometry.
    line: Any = None  # Those streets and the new links, as a MultiLineString in degrees.
    price: float | None = None  # As its file of changes gives it.


class Edit(NamedTuple):
    """What some projects do to a graph together."""

    arcs: np.ndarray  # Distinct, and none of them closed. Also those that only pay less for a crossing.
    columns: dict[str, np.ndarray]  # The new values of those arcs, for each column of the graph that changes.
    closed: np.ndarray
    new: list[Change]  # With a value for every cost column.
    turns: Turns | None  # All the graph's, with their new values.
    crossed: dict[int, str | None]  # By arc, its new `crossed_ways`.
    doubts: list[str]  # What ought to follow from a `set`, but could not be worked out.
