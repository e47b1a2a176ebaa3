"""Seeded random pairs."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.checks import checked, number
from lsdpf_pipeline.inputs.graph import read_ends
from lsdpf_pipeline.inputs.pairs import MAX_LISTED_PAIRS
from lsdpf_pipeline.settings import GraphFile

_BATCH_PAIRS = 1 << 20


def random_pairs(graph: GraphFile, count: int, seed: int) -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
    """Return the schema and the batches of `count` random pairs of a graph's node ids.

    The arguments are checked and the graph is read at once, and the pairs are drawn as the batches are taken.
    """
    count = checked(number(1, MAX_LISTED_PAIRS, whole=True), count, "--count")
    seed = checked(number(0, whole=True), seed, "--seed")
    _, _, ids, _, _ = read_ends(graph)
    schema = pa.schema({"source": ids.type, "target": ids.type})
    return schema, _draw_batches(ids, count, np.random.default_rng(seed), schema)


def _draw_batches(
    ids: pa.Array, count: int, random: np.random.Generator, schema: pa.Schema
) -> Iterator[pa.RecordBatch]:
    """Yield `count` pairs in batches. Both ends are drawn evenly from all `ids`, and differ unless there is just one.

    A target lies a random number of steps after its source, round the list of ids but never the whole way.
    """
    node_count = len(ids)
    step_limit = max(2, node_count)
    for done in range(0, count, _BATCH_PAIRS):
        size = min(_BATCH_PAIRS, count - done)
        sources, steps = random.integers(low=(0, 1), high=(node_count, step_limit), size=(size, 2)).T
        targets = (sources + steps) % node_count
        yield pa.record_batch([ids.take(sources), ids.take(targets)], schema)
