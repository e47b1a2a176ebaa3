"""Names that say where a proposal is."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import shapely

from lsdpf_pipeline.scenarios.proposing.crossings import Crossing
from lsdpf_pipeline.scenarios.proposing.gaps import Gap
from lsdpf_pipeline.scenarios.proposing.network import Network

_LEAST_SHARE = 0.15  # A name that has less of a road's length is not mentioned.
_MOST_NAMES = 3
_NEAR_METRES = (40, 80)  # Where a node has no named street, one is sought so far from it, and then farther.


class Namer:
    """Describes gaps and crossings by the streets around them."""

    def __init__(self, network: Network) -> None:
        """Note the streets' names."""
        self._network = network
        self._names = np.array([name.strip() for name in network.names], object)
        self._stressful_names = set(self._names[network.is_stressful])

    def of_gaps(self, gaps: list[Gap]) -> list[str]:
        """Return a distinct name for each gap. It is no name of the kind `streets`, unless for the same streets."""
        return _told_apart([self._of_gap(gap) for gap in gaps], [self._way(gap) for gap in gaps])

    def of_crossings(self, crossings: list[Crossing]) -> list[str]:
        """Return a distinct name for each crossing."""
        ids = self._network.arcs.ids
        nodes = [f"node {ids[crossing.nodes[0]].as_py()}" for crossing in crossings]
        return _told_apart([self._of_crossing(crossing) for crossing in crossings], nodes)

    def _of_gap(self, gap: Gap) -> str:
        """Return a name such as "Mill Road, from A Street to B Street". It runs eastwards or northwards."""
        network = self._network
        line = gap.road.line
        start, end = gap.road.end_nodes(network)
        east, north = network.node_xy[end] - network.node_xy[start]
        if max(east, north, key=abs) < 0:
            line = line[::-1]
            start, end = end, start

        names = self._main_names(line)
        road = _listed(names) or self._unnamed(line)
        from_street = self._street_at([start], besides=names)
        to_street = self._street_at([end], besides=names)
        if from_street and from_street == to_street:
            return f"{road}, at {from_street}"
        if from_street and to_street:
            return f"{road}, from {from_street} to {to_street}"
        if from_street or to_street:
            return f"{road}, from {from_street or to_street}"
        if names and self._is_plain_name_of(road, gap):
            return road
        return f"{road} ({self._way(gap)})"

    def _of_crossing(self, crossing: Crossing) -> str:
        """Return a name such as "Crossing of Mill Road at A Street"."""
        crossed = [street for street in crossing.road if self._network.is_main_road[street]]
        name = self._biggest_name(crossed)
        title = f"Crossing of {name or 'a main road'}"
        if other := self._street_at(crossing.nodes, besides=[name]):
            return f"{title} at {other}"
        return title

    def _way(self, gap: Gap) -> str:
        """Return words that name the way of a gap's longest street."""
        return f"way {self._network.way_ids[self._longest(gap.road.line)]}"

    def _longest(self, streets: list[int]) -> int:
        return streets[self._network.metres[streets].argmax()]

    def _is_plain_name_of(self, name: str, gap: Gap) -> bool:
        """Return whether a name cannot mean other streets as one of the kind `streets`, which goes by names alone."""
        if name not in self._stressful_names:
            return True
        is_named = self._network.is_stressful & (self._names == name)
        return np.array_equal(is_named, self._network.marked(gap.streets))

    def _metres_by_name(self, streets: list[int]) -> Counter[str]:
        """Return the length that each name has among these streets, in the order in which the names first come."""
        metres = Counter[str]()
        for street in streets:
            if self._names[street]:
                metres[self._names[street]] += self._network.metres[street]
        return metres

    def _main_names(self, line: list[int]) -> list[str]:
        """Return the names under which most of a line of streets runs, in its order."""
        metres = self._metres_by_name(line)
        least = _LEAST_SHARE * self._network.metres[line].sum()
        main = [name for name, length in metres.most_common(_MOST_NAMES) if length >= least]
        return [name for name in metres if name in main]

    def _unnamed(self, line: list[int]) -> str:
        kind = self._network.kinds[self._longest(line)]
        if kind in ("road", "living_street"):
            return "Unnamed road"
        return f"Unnamed {kind} road"

    def _street_at(self, nodes: list[int], besides: list[str]) -> str:
        """Return the name of the biggest street at these nodes, or else near the first of them. It may be empty."""
        for streets in self._ever_farther(nodes):
            if name := self._biggest_name([street for street in streets if self._names[street] not in besides]):
                return name
        return ""

    def _ever_farther(self, nodes: list[int]) -> Iterator[list[int]]:
        """Yield the streets at some nodes, and then those in wider and wider circles round the first."""
        yield self._network.streets_at(nodes)
        point = shapely.Point(self._network.node_xy[nodes[0]])
        for metres in _NEAR_METRES:
            yield self._network.tree.query(point, "dwithin", metres).tolist()

    def _biggest_name(self, streets: list[int]) -> str:
        """Return the name of the street of the highest class that has one, or else an empty text."""
        ranked = [(-self._network.ranks[street], self._names[street]) for street in streets if self._names[street]]
        _, name = min(ranked, default=(0, ""))
        return str(name)


def _listed(names: list[str]) -> str:
    """Join names as in "A, B and C"."""
    if len(names) < 2:
        return "".join(names)
    return f"{', '.join(names[:-1])} and {names[-1]}"


def _told_apart(names: list[str], details: list[str]) -> list[str]:
    """Add its detail to each name that occurs more than once, and a number where that is not enough."""
    counts = Counter(names)
    detailed = []
    for name, detail in zip(names, details, strict=True):
        if counts[name] > 1 and detail not in name:
            name = f"{name} ({detail})"
        detailed.append(name)

    counts = Counter(detailed)
    seen = Counter[str]()
    distinct = []
    for name in detailed:
        seen[name] += 1
        if counts[name] > 1:
            name = f"{name}, part {seen[name]}"
        distinct.append(name)
    return distinct
