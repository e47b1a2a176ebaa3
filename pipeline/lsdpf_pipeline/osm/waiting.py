"""Waiting at traffic signals and for ferries.

One junction often has many signal nodes, at its stop lines and crossings. Signals that are close along the streets,
with the streets between them, therefore form one *stop*, and a rider waits on entering it.
"""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from lsdpf_pipeline.osm.extract import Extract
from lsdpf_pipeline.osm.profile import Profile
from lsdpf_pipeline.osm.segments import Segments, street_matrix


def waiting_seconds(extract: Extract, segments: Segments, profile: Profile) -> np.ndarray:
    """Return, by segment and side, the wait of a rider who goes along the segment to its end on that side.

    The wait for a ferry counts where the ferry reaches a street. There are no signals on board.
    """
    settings = profile["time"]
    is_ferry = extract.ferry_ways()[segments.way]
    is_street = extract.ridden_ways()[segments.way] & ~is_ferry
    lands = is_ferry[:, None] & np.isin(segments.ends, segments.ends[is_street])

    stops = _stops_entered(extract, segments, settings["signals_apart_m"])
    stops[is_ferry] = 0
    seconds = stops * settings["signal_s"]
    seconds[lands] += settings["ferry_wait_s"]
    return np.rint(seconds).astype(np.int64)


def _stops_entered(extract: Extract, segments: Segments, metres_apart: float) -> np.ndarray:
    """Return, by segment and side, how many stops a rider enters who goes along it to its end on that side.

    Signals up to `metres_apart` along the streets are one stop.
    """
    steps = segments.steps
    node_ids, ends = steps.numbered_ends()
    is_signal = np.isin(node_ids, extract.signal_nodes())
    entered = np.zeros((len(segments.way), 2))
    if not is_signal.any():
        return entered

    in_stop = _nodes_in_stops(is_signal, ends, steps.metres, metres_apart)
    step_is_within_stop = in_stop[ends].all(axis=1) & (steps.metres <= metres_apart)
    step_enters_stop = in_stop[ends] & ~step_is_within_stop[:, None]  # By step, and the side that it is taken to.
    np.add.at(entered, steps.segment, step_enters_stop)
    return entered


def _nodes_in_stops(is_signal: np.ndarray, ends: np.ndarray, metres: np.ndarray, metres_apart: float) -> np.ndarray:
    """Return, by node, whether it is a signal or lies between two signals that are at most `metres_apart`.

    `is_signal` is by node. `ends` and `metres` give the two nodes and the length of each step of the streets.
    """
    tail, head = ends.T
    streets = street_matrix(tail, head, metres, len(is_signal))
    metres_to_signal, towards_signal, nearest_signal = dijkstra(
        streets,
        directed=False,
        indices=np.flatnonzero(is_signal),
        limit=metres_apart,
        min_only=True,
        return_predecessors=True,
    )
    # A step whose ends are nearest to different signals lies on a path between the two.
    path_metres = metres_to_signal[ends].sum(axis=1) + metres
    joins_signals = (nearest_signal[tail] != nearest_signal[head]) & (path_metres <= metres_apart)

    # Walk from the ends of those steps to their signals, and mark the nodes on the way.
    in_stop = is_signal.copy()
    walkers = np.unique(ends[joins_signals])
    while len(walkers):
        unmarked = walkers[~in_stop[walkers]]
        in_stop[unmarked] = True
        walkers = towards_signal[unmarked]
    return in_stop
