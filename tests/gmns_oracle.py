"""Fronts of a GMNS folder, straight from its CSV files and the standard's text. It shares no code with the product."""

import csv
import heapq
import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple


class Ride(NamedTuple):
    """A link in one direction."""

    link: str
    start: str
    end: str
    is_undirected: bool
    length: int  # In millionths of the file's unit.
    time: int  # In milliseconds.


def rows_of(folder, name):
    path = Path(folder, f"{name}.csv")
    if not path.exists():
        return []
    with path.open(encoding="utf-8-sig", newline="") as file:
        return [{key: value.strip() for key, value in row.items()} for row in csv.DictReader(file)]


def admits(cell, use, groups):
    """Whether a cell of `allowed_uses` is open to a single use."""
    if not cell:
        return True
    names = [name.strip().lower() for name in re.split("[,;]", cell)]
    return use in names or any(name in groups and admits(groups[name], use, groups) for name in names)


class Network:
    """`seconds` is a function of a link's `length` and `free_speed`."""

    def __init__(self, tables, use, seconds):
        groups = {row["use_group"]: row["uses"] for row in tables["use_group"]}
        closed = {row["link_id"] for row in tables["segment"] if not admits(row["allowed_uses"], use, groups)}
        self.centroids = {row["node_id"] for row in tables["node"] if row.get("node_type") == "centroid"}
        self.rides = defaultdict(list)
        for row in tables["link"]:
            if row["link_id"] in closed or not admits(row.get("allowed_uses"), use, groups):
                continue
            length = float(row["length"])
            time = round(1000 * seconds(length, float(row["free_speed"])))
            is_undirected = row.get("directed", "").lower() in ("0", "false")
            ends = [(row["from_node_id"], row["to_node_id"])]
            if is_undirected:
                ends.append((row["to_node_id"], row["from_node_id"]))
            for start, end in ends:
                self.rides[start].append(Ride(row["link_id"], start, end, is_undirected, round(1e6 * length), time))

        self.junctions = {row["node_id"] for row in tables["movement"]}
        self.approaches = {(row["node_id"], row["ib_link_id"]) for row in tables["movement"]}
        self.penalties = defaultdict(list)
        for row in tables["movement"]:
            if admits(row.get("allowed_uses"), use, groups):
                turn = row["node_id"], row["ib_link_id"], row["ob_link_id"]
                self.penalties[turn].append(round(1000 * float(row.get("penalty") or 0)))

    def penalty(self, before, after):
        """The milliseconds for a turn, or None if it is not allowed."""
        node = before.end
        if node in self.centroids:
            return None
        if node not in self.junctions:
            return 0
        if before.is_undirected and after.is_undirected and (node, before.link) not in self.approaches:
            return 0
        return min(self.penalties[node, before.link, after.link], default=None)

    def fronts_from(self, source):
        """By node, the front of (length, time). Labels stand on links, and are settled in lexicographic order."""
        queue = [(ride.length, ride.time, ride) for ride in self.rides[source]]
        heapq.heapify(queue)
        least_time = {}
        fronts = defaultdict(list, {source: [(0, 0)]})
        while queue:
            length, time, ride = heapq.heappop(queue)
            if ride in least_time and least_time[ride] <= time:
                continue
            least_time[ride] = time
            front = fronts[ride.end]
            if not front or time < front[-1][1]:
                front.append((length, time))
            for after in self.rides[ride.end]:
                penalty = self.penalty(ride, after)
                if penalty is not None:
                    heapq.heappush(queue, (length + after.length, time + penalty + after.time, after))
        return dict(fronts)


def read_tables(folder):
    return {name: rows_of(folder, name) for name in ("link", "node", "movement", "segment", "use_group")}


def solved_fronts(result):
    """A run's fronts by source and target, in the oracle's units."""
    found = defaultdict(dict)
    for row in result.sql("SELECT source, target, cost1, cost2 FROM fronts ORDER BY ALL").to_pylist():
        point = round(1e6 * row["cost1"]), round(1000 * row["cost2"])
        found[str(row["source"])].setdefault(str(row["target"]), []).append(point)
    return found
