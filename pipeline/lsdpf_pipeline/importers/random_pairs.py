"""Seeded random pairs."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.checks import checked, number
from lsdpf_pipeline.inputs.graph import read_ends
from lsdpf_pipeline.inputs.pairs import MAX_LISTED_PAIRS
from lsdpf_pipeline.settings import GraphFile

_AT_ONCE = 1 << 20


def random_pairs(graph: GraphFile, count: int, seed: int) -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
    """Both ends are drawn evenly from all nodes, and differ."""
    count = checked(number(1, MAX_LISTED_PAIRS, whole=True), count, "--count")
    seed = checked(number(0, whole=True), seed, "--seed")
    ids = read_ends(graph)[2]
    schema, random = pa.schema({"source": ids.type, "target": ids.type}), np.random.default_rng(seed)

    def batches() -> Iterator[pa.RecordBatch]:
        for done in range(0, count, _AT_ONCE):
            source, step = random.integers((0, 1), (len(ids), max(2, len(ids))), (min(_AT_ONCE, count - done), 2)).T
            yield pa.record_batch([ids.take(source), ids.take((source + step) % len(ids))], schema)

    return schema, batches()
