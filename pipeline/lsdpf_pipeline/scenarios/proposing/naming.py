"""Names that say where a proposal is."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from lsdpf_pipeline.scenarios.proposing.gaps import Gap
from lsdpf_pipeline.scenarios.proposing.network import Network

_LEAST_SHARE = 0.15  # A name that has less of a road's length is not mentioned.
_MOST_NAMES = 3
_NEAR_METRES = 40  # A street that ends so near to a node is at the same junction.


class Namer:
    """Describes gaps and crossings by the streets around them."""

    def __init__(self, network: Network) -> None:
        """Index the named streets."""
        self._network = network
        self._names = np.array([name.strip() for name in network.names], object)
        self._named_at = network.streets_by_node(self._names != "")
        self._short_at = network.streets_by_node(network.metres <= _NEAR_METRES)
        self._stressful_metres = self._metres_by_name(np.flatnonzero(network.is_stressful))

    def of_gap(self, gap: Gap) -> str:
        """Return a name such as "Mill Road, from A Street to B Street". It runs eastwards or northwards."""
        network = self._network
        line = gap.road.line
        start, end = self._end_nodes(gap)
        east, north = network.node_xy[end] - network.node_xy[start]
        if max(east, north, key=abs) < 0:
            line = line[::-1]
            start, end = end, start

        names = self._main_names(line)
        road = _listed(names) or self._unnamed(line)
        from_street = self._street_at([start], besides=names)
        to_street = self._street_at([end], besides=names)
        if from_street and to_street and from_street != to_street:
            return f"{road}, from {from_street} to {to_street}"
        if from_street or to_street:
            return f"{road}, {'at' if from_street == to_street else 'from'} {from_street or to_street}"
        if self._is_plain_name_of(road, gap) and names:
            return road
        return self.with_way(road, line)

    def of_crossing(self, nodes: list[int]) -> str:
        """Return a name such as "Crossing of Mill Road at A Street", for the nodes of a junction."""
        crossed = [street for node in nodes for street in self._named_at[node] if self._network.is_stressful[street]]
        name = self._biggest_name(crossed)
        other = self._street_at(nodes, besides=[name])
        crossing = f"Crossing of {name or 'an unnamed road'}"
        if other:
            return f"{crossing} at {other}"
        return crossing

    def with_way(self, name: str, streets: list[int]) -> str:
        """Add to a name the way of the longest of these streets."""
        longest = streets[self._network.metres[streets].argmax()]
        return f"{name} (way {self._network.way_ids[longest]})"

    def _is_plain_name_of(self, name: str, gap: Gap) -> bool:
        """Return whether a name cannot mean other streets as one of the kind `streets`, which goes by names alone."""
        if name not in self._stressful_metres:
            return True
        is_named = self._network.is_stressful & (self._names == name)
        return np.array_equal(is_named, self._network.marked(gap.streets))

    def _end_nodes(self, gap: Gap) -> tuple[int, int]:
        """Return the nodes at which the line of a gap's road starts and ends."""
        network = self._network
        road = gap.road
        first = network.ends[road.line[0]]
        last = network.ends[road.line[-1]]
        start = first[network.junction_of_node[first] == road.junctions[0]][0]
        end = last[network.junction_of_node[last] == road.junctions[-1]][-1]
        return int(start), int(end)

    def _metres_by_name(self, streets: Iterable[int]) -> Counter[str]:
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
        longest = line[self._network.metres[line].argmax()]
        return f"Unnamed {self._network.kinds[longest].replace('_', ' ')}"

    def _street_at(self, nodes: list[int], besides: list[str]) -> str:
        """Return the name of the biggest street at these nodes, or else one short street away. It may be empty."""
        nearby = [node for at in nodes for street in self._short_at[at] for node in self._network.ends[street].tolist()]
        for among in (nodes, nearby):
            streets = [street for node in among for street in self._named_at[node]]
            if name := self._biggest_name([street for street in streets if self._names[street] not in besides]):
                return name
        return ""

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


def made_unique(names: list[str]) -> list[str]:
    """Number those names that occur more than once, in their order."""
    counts = Counter(names)
    seen = Counter[str]()
    unique = []
    for name in names:
        seen[name] += 1
        unique.append(name if counts[name] == 1 else f"{name} (part {seen[name]})")
    return unique
