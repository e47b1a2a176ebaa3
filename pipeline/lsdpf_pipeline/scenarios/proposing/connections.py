"""How some undirected links hang together. `ends` always has a row for each link, with its two nodes."""

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components, depth_first_order


def groups_of_nodes(ends: np.ndarray, node_count: int) -> np.ndarray:
    """Return, by node, a number below `node_count` that it shares with just those to which it is connected."""
    _, group = connected_components(_matrix(ends, node_count), directed=False)
    return np.asarray(group)


def groups_of_links(ends: np.ndarray, node_count: int) -> np.ndarray:
    """Return, by link, a number that it shares with just those to which it is connected."""
    one_end, _ = ends.T
    return np.asarray(groups_of_nodes(ends, node_count)[one_end])


def chains_of_links(ends: np.ndarray, is_passed: np.ndarray) -> np.ndarray:
    """Return, by link, a number that it shares with those that it reaches through the nodes that are marked."""
    node_count = len(is_passed)
    own_nodes = node_count + np.arange(ends.size).reshape(ends.shape)
    return groups_of_links(np.where(is_passed[ends], ends, own_nodes), node_count + ends.size)


def leads_through(ends: np.ndarray, is_terminal: np.ndarray) -> np.ndarray:
    """Mark the links that lie on some route from one terminal node to another which passes no node twice.

    So a dead end is not marked, even if it branches or ends in a loop. With a root that is linked to every terminal,
    these are the links on a cycle through the root, and Hopcroft and Tarjan's depth-first search finds them.
    """
    nodes, positions = np.unique(ends, return_inverse=True)
    ends = positions.reshape(ends.shape)
    root = len(nodes)
    terminals = np.flatnonzero(is_terminal[nodes])
    links = np.r_[ends, np.column_stack([np.full(len(terminals), root), terminals])]
    both_ways = np.r_[links, links[:, ::-1]]
    order, parents = depth_first_order(_matrix(both_ways, root + 1), root)

    # By node: when it is visited, and the earliest visit that it or a node below it has a link to.
    visit = np.full(root + 1, root + 1)
    visit[order] = np.arange(len(order))
    earliest = visit.copy()
    tails, heads = both_ways.T
    np.minimum.at(earliest, tails, visit[heads])
    descent = list(zip(order[1:].tolist(), parents[order[1:]].tolist(), strict=True))
    for node, parent in reversed(descent):
        earliest[parent] = min(earliest[parent], earliest[node])

    is_on_route = np.zeros(root + 1, bool)
    for node, parent in descent:
        is_on_route[node] = parent == root or (is_on_route[parent] and earliest[node] < visit[parent])
    one_end, other_end = ends.T
    return np.asarray(is_on_route[one_end] & is_on_route[other_end] & (one_end != other_end))


def matrix_of_lengths(ends: np.ndarray, metres: np.ndarray, node_count: int) -> csr_array:
    """Return a graph for SciPy's searches, with the shortest link from each node in the first column to the second."""
    by_length = np.argsort(metres)
    tails, heads = ends[by_length].astype(np.int32).T
    _, shortest = np.unique(tails.astype(np.int64) * node_count + heads, return_index=True)
    return csr_array((metres[by_length][shortest], (tails[shortest], heads[shortest])), shape=(node_count, node_count))


def _matrix(ends: np.ndarray, node_count: int) -> coo_array:
    one_end, other_end = ends.astype(np.int32).T
    return coo_array((np.ones(len(ends)), (one_end, other_end)), shape=(node_count, node_count))
