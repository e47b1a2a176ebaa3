"""Spreads the origins of a ranking over workers, a block at a time, as a run spreads its shards.

Each block's gains are kept in the cache folder until the ranking is done, under a hash of all that decides them. So
the same command goes on where it was interrupted, and any other starts anew.
"""

import math
import shutil
import time
from collections import Counter, deque
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

import numpy as np

from lsdpf_pipeline.errors import RunStopped, first_line
from lsdpf_pipeline.files.array_cache import Damaged, cache_folder, load_arrays, store_arrays
from lsdpf_pipeline.messages import log, progress
from lsdpf_pipeline.ranking.gains import Gains, Round
from lsdpf_pipeline.workers.hiring import actor_count, hired
from lsdpf_pipeline.workers.ray_session import cluster_at
from lsdpf_pipeline.workers.work import Crew, Store

_BLOCKS = 64  # Of a round, unless they would be smaller or larger than this:
_SMALLEST_BLOCK = 16
_LARGEST_BLOCK = 500
_DEATHS_PER_BLOCK = 4
_ROUNDS_IN_STORE = 4  # Ray's object store has room for so many, as it frees each a little late.


class Blocks:
    """A round's origins in blocks, as `workers.work.Schedule` describes. A task is a block's number.

    `rounds` is about how many such rounds the ranking has. All but one are reckoned to be still to come.
    """

    def __init__(self, origins: np.ndarray, rounds: float) -> None:
        """Choose the number of blocks, and queue them all."""
        size = min(max(len(origins) // _BLOCKS, _SMALLEST_BLOCK), _LARGEST_BLOCK)
        self.count = math.ceil(len(origins) / size)
        self.left = len(origins)
        self._origins = origins
        self._rounds = rounds
        self._gains: dict[int, Gains] = {}  # By block.
        self._queue = deque(range(self.count))
        self._deaths: Counter[int] = Counter()
        self._given = 0  # How many origins were handed out.

    def restore(self, block: int, gains: Gains) -> None:
        """Take a block's gains from an earlier attempt, so that it is not handed out."""
        self._queue.remove(block)
        self.done(block, gains)

    def all_gains(self) -> list[Gains]:
        """Return the gains of all blocks, in an order that does not depend on the workers."""
        return [self._gains[block] for block in range(self.count)]

    @property
    def waiting(self) -> int:
        """The number of blocks still to hand out. Later rounds count too, so that idle workers stay for them."""
        return len(self._queue) + math.ceil((self._rounds - 1) * _BLOCKS)

    def seconds_left(self, worked: float) -> float:
        """Return what one worker would take for this round and the later ones, by the seconds `worked` so far."""
        if self._given == 0:
            return 0.0
        later_origins = (self._rounds - 1) * len(self._origins)
        return (self.left + later_origins) * worked / self._given

    def next(self, workers: int) -> int | None:
        if not self._queue:
            return None
        block = self._queue.popleft()
        self._given += len(self.order_for(block))
        return block

    def order_for(self, block: int) -> np.ndarray:
        """Return a block's origins. The blocks are interleaved, so that each is a fair sample."""
        return self._origins[block :: self.count]

    def done(self, block: int, gains: Gains) -> None:
        self._gains[block] = gains
        self.left -= len(self.order_for(block))

    def put_back(self, block: int) -> None:
        self._queue.appendleft(block)

    def evicted(self, block: int) -> None:
        self._queue.append(block)  # Last, so that the others get done even if this one is too much for a node.

    def died(self, block: int, workers: int, cause: str) -> None:
        """Try a crashed worker's block again, a few times. A ranking cannot do without it."""
        self._deaths[block] += 1
        if self._deaths[block] >= _DEATHS_PER_BLOCK:
            raise RunStopped(f"workers keep dying on the same origins: {cause}")
        self.put_back(block)


class Scorer(ExitStack):
    """Finds the gains of each round of a ranking. Workers are hired for the first, and stay until the `with` ends.

    `workers` and `address` are as the flags, and `rounds` is about how many rounds there will be.
    """

    def __init__(self, workers: int | None, address: str | None, rounds: float) -> None:
        super().__init__()
        self._workers = workers
        self._address = address
        self._rounds = rounds
        self._crew: Crew | None = None
        self._folders: list[Path] = []  # In the cache, one for each round so far.
        self._has_warned = False

    def __enter__(self) -> Self:
        """Join the cluster, if one is named. So a wrong token is refused before any work is done."""
        self.enter_context(cluster_at(self._address))
        return self

    def gains(self, round_: Round, title: str) -> Gains:
        """Return the gains of all the round's origins. `title` heads the progress."""
        origins = np.arange(len(round_.demand.origins))
        folder = cache_folder() / "rank" / round_.fingerprint()
        self._folders.append(folder)
        blocks = Blocks(origins, self._rounds)
        _resume(blocks, folder)

        def store(block: int, gains: Gains) -> None:
            self._store(folder / f"{block}.npz", gains)

        def tick(within_block: int) -> None:
            advance(len(origins) - blocks.left + within_block)

        with progress(title, "origins", len(origins), len(origins) - blocks.left) as advance:
            if blocks.left and self._crew is None:
                self._crew = self._hire(round_, blocks, store)
            if blocks.left and self._crew is not None:
                self._crew.run(round_, blocks, store, tick)
        return Gains.total(round_, blocks.all_gains())

    def _hire(self, round_: Round, blocks: Blocks, store: Store) -> Crew:
        """Solve one block in this process, which compiles the kernel and tells the pace. Then hire the workers."""
        block = blocks.next(workers=1)
        assert block is not None
        origins = blocks.order_for(block)
        finder = round_.start("local", neighbours=1)
        finder.effects_of(int(origins[0]))  # So that compiling is not timed.
        began = time.perf_counter()
        gains = finder.solve(origins)
        worked = time.perf_counter() - began
        store(block, gains)
        blocks.done(block, gains)

        actors = actor_count(self._workers, self._address, lambda: blocks.seconds_left(worked))
        return self.enter_context(hired(actors, self._address, _ROUNDS_IN_STORE * round_.nbytes))

    def _store(self, file: Path, gains: Gains) -> None:
        """Keep a block's gains in the cache. If that fails, warn once and go on."""
        try:
            store_arrays(file, gains._asdict())
        except OSError as error:
            if not self._has_warned:
                log.warning("This ranking could not be resumed: %s: %s", file.parent, first_line(error))
            self._has_warned = True

    def forget(self) -> None:
        """Remove this ranking's blocks from the cache, once its result is safe."""
        for folder in self._folders:
            shutil.rmtree(folder, ignore_errors=True)


def _resume(blocks: Blocks, folder: Path) -> None:
    """Restore the blocks that an earlier attempt left in this folder. A damaged one is worked out again."""
    restored_count = 0
    for block in range(blocks.count):
        with suppress(Damaged):
            arrays = load_arrays(folder / f"{block}.npz")
            if arrays is not None:
                blocks.restore(block, Gains(**arrays))
                restored_count += 1
    if 0 < restored_count < blocks.count:
        log.info("Resuming: %d of %d blocks of origins are done.", restored_count, blocks.count)
