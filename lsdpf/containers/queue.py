"""The priority queue of every search: a radix heap, from which entries leave in order of `key1`.

An entry waits in a bucket chosen by the highest 12-bit digit in which its key differs from the current
one. When a wide bucket comes up it is spread over finer ones, so an entry moves once or twice, and
neither time nor memory depends on the unit of the costs. A bucket is a stack of small blocks; in a
plain linked list, each entry that has waited long costs a cache miss.

Entries with the current key are `ready`, and leave last in, first out. That costs nothing and follows
a path while its nodes are in the cache, but a worse label may be taken before a better one. On a graph
full of ties the rework could be exponential, so after `patience` entries with one key the rest go
through a binary heap, in order of `key2`. So does any entry pushed with a key below the current one.
"""

from typing import NamedTuple

import numpy as np

from lsdpf.compiled.jit import Array, Record, inlined, leading_zeros, lowest_bit, prefetch, record
from lsdpf.compiled.vectors import Vector, copy, numbered, set_vector, total, vector
from lsdpf.limits import NONE

DIGIT_BITS = 12
DIGITS = 1 << DIGIT_BITS  # The values of a digit, and so the buckets of a level.
LEVELS = 6  # The digits of a key. Level 0 is the lowest, where each bucket holds a single key.
BLOCK_BITS = 3
BLOCK = 1 << BLOCK_BITS
SLACK = (LEVELS * DIGITS + 3) * BLOCK  # Every bucket may hold a block that is not full.
_WORD_BITS = 6
_WORD = 1 << _WORD_BITS  # The bits of one int64 of `marks` or `summary`.


def entry_of(costs: int) -> np.dtype:
    """Return the dtype of an entry with a key for each of this many costs.

    It is a label at `node` that came from the step `parent` by `arc`. Its bundle stops before `end`.
    """
    return record(**numbered("key", costs), node="i4", parent="i4", arc="i4", end="i4")


ENTRY = entry_of(2)
_STATE = record(
    key="i8",  # The current key1.
    ready="i8",  # The top of the stack of ready entries, or NONE.
    left="i8",  # What is left of `patience` at the current key.
    patience="i8",
    size="i8",  # The number of entries, wherever they wait.
    heap_size="i8",
    used="i8",  # The number of blocks that have been in use since the queue was cleared.
    free="i8",  # The first of those that is free again, or NONE.
)


class Queue(NamedTuple):
    """The arrays of a radix heap. A stack is known by its top: a position in `entries`, or NONE if it is empty."""

    heap: Array  # The binary heap. Its length is the queue's capacity.
    entries: Array  # The blocks of all stacks. SLACK longer than `heap`.
    below: Array  # By block: the top entry of the stack under it, or the next free block.
    buckets: Array  # By level and digit: the top entry of each.
    marks: Array  # One bit for each bucket that holds something.
    summary: Array  # For each level, one bit for each non-zero word of `marks`.
    state: Array  # One record of _STATE.


def new_queue(capacity: int, entry: np.dtype = ENTRY) -> Queue:
    """Return a queue that must be cleared before use. Memory is touched only as it fills."""
    return Queue(
        heap=np.empty(capacity, entry),
        entries=np.empty(capacity + SLACK, entry),
        below=np.empty((capacity + SLACK) // BLOCK, np.int32),
        buckets=np.full(LEVELS * DIGITS, NONE, np.int32),
        marks=np.zeros(LEVELS * DIGITS // _WORD, np.int64),
        summary=np.zeros(LEVELS, np.int64),
        state=np.zeros(1, _STATE),
    )


@inlined
def clear(queue: Queue, patience: int) -> None:
    """Empty the queue, and set how many entries with one key1 may leave last in, first out."""
    for level in range(LEVELS):
        while queue.summary[level]:
            _take_first_bucket(queue, level)
    state = queue.state[0]
    state.key = state.size = state.heap_size = state.used = 0
    state.free = state.ready = NONE
    state.patience = state.left = patience


@inlined
def is_empty(queue: Queue) -> bool:
    return queue.state[0].size == 0


@inlined
def has_room(queue: Queue, count: int) -> bool:
    """Return whether `count` more entries can be pushed."""
    return queue.state[0].size + count <= len(queue.heap)


@inlined
def push(queue: Queue, key1: int, key2: int, node: int) -> Record:
    """Add an entry, and return it for the caller to fill in at once. There must be room."""
    queue.state[0].size += 1
    entry = _place(queue, key1, key2)
    entry.key1 = key1
    entry.key2 = key2
    entry.node = node
    return entry


@inlined
def push_vector(queue: Queue, keys: Vector, node: int) -> Record:
    """Add and return an entry with any number of keys, as `push` does.

    Its `key2` is the sum of all keys but the first, so ties too leave in order of dominance. `keys_of` undoes that.
    """
    key1 = keys[0]
    key2 = total(keys[1:])
    entry = push(queue, key1, key2, node)
    set_vector(entry, (key1, key2) + keys[2:])  # noqa: RUF005
    return entry


@inlined
def keys_of(entry: Record) -> Vector:
    """Return the keys that were given to `push_vector` for this entry."""
    stored = vector(entry)
    key1, sum_of_others = stored[:2]
    later_keys = stored[2:]
    key2 = sum_of_others - total(later_keys)
    return (key1, key2) + later_keys  # noqa: RUF005


@inlined
def peek(queue: Queue) -> Record:
    """Return the least entry of a queue that is not empty. Read it before the queue changes."""
    state = queue.state[0]
    while state.ready == NONE:
        if state.heap_size:
            return queue.heap[0]

        # Nothing waits at the current key, so go on to the first bucket that holds something.
        level = 0
        while queue.summary[level] == 0:
            level += 1
        top = _take_first_bucket(queue, level)
        state.key, state.left = queue.entries[top].key1, state.patience
        if level and (top & (BLOCK - 1) or queue.below[top >> BLOCK_BITS] != NONE):
            # A wide bucket with several entries: spread them from the least key that it could hold.
            bucket_width = 1 << (level * DIGIT_BITS)
            state.key &= -bucket_width
        elif state.left:
            # All of the bucket's entries have one key, so its stack is ready as it stands.
            state.ready = top
            _prefetch_under(queue, top)
            break
        _spread(queue, top)
    return queue.entries[state.ready]


@inlined
def drop(queue: Queue) -> None:
    """Remove the entry that `peek` gave."""
    state = queue.state[0]
    state.size -= 1
    if state.ready == NONE:
        _drop_from_heap(queue)
        return
    state.ready = _unstack(queue, state.ready)
    state.left -= 1
    if state.left == 0:  # Patience is at an end, so the other ready entries go to the binary heap.
        rest = state.ready
        state.ready = NONE
        _spread(queue, rest)


@inlined
def _place(queue: Queue, key1: int, key2: int) -> Record:
    """Return a blank entry where these keys belong: among the ready ones, in the binary heap or in a bucket."""
    state = queue.state[0]
    if key1 == state.key and state.left:
        top = _stack(queue, state.ready)
        state.ready = top
    elif key1 <= state.key:
        return queue.heap[_place_in_heap(queue, key1, key2)]
    else:
        highest_differing_bit = 63 - leading_zeros(key1 ^ state.key)
        level = (highest_differing_bit * 43) >> 9  # Divides by DIGIT_BITS: 43 / 512 is just over 1 / 12.
        digit = (key1 >> (level * DIGIT_BITS)) & (DIGITS - 1)
        bucket = level * DIGITS + digit
        top = _stack(queue, queue.buckets[bucket])
        queue.buckets[bucket] = top
        queue.marks[bucket >> _WORD_BITS] |= 1 << (bucket & (_WORD - 1))
        queue.summary[level] |= 1 << (digit >> _WORD_BITS)
    return queue.entries[top]


@inlined
def _stack(queue: Queue, top: int) -> int:
    """Grow a stack by one entry, and return its new top."""
    place_in_block = (top + 1) & (BLOCK - 1)
    if place_in_block:
        return top + 1

    # The block is full, or the stack is empty: NONE, too, looks like the end of a block.
    state = queue.state[0]
    block = state.free
    if block == NONE:
        block = state.used
        state.used += 1
    else:
        state.free = queue.below[block]
    queue.below[block] = top
    return block * BLOCK


@inlined
def _unstack(queue: Queue, top: int) -> int:
    """Take the top entry off a stack, and return its new top. A block that this empties becomes free."""
    place_in_block = top & (BLOCK - 1)
    if place_in_block:
        return top - 1
    state = queue.state[0]
    block = top >> BLOCK_BITS
    new_top = queue.below[block]
    queue.below[block] = state.free
    state.free = block
    if new_top != NONE:
        _prefetch_under(queue, new_top)
    return new_top


@inlined
def _prefetch_under(queue: Queue, top: int) -> None:
    """Start to load the block that lies under a stack's top block."""
    under = queue.below[top >> BLOCK_BITS]
    for offset in range(0, BLOCK, 2):  # Two entries of two costs share a cache line.
        prefetch(queue.entries, under - offset)


@inlined
def _spread(queue: Queue, top: int) -> None:
    """Move every entry of a stack to where it belongs under the current key."""
    while top != NONE:
        entry = queue.entries[top]
        moved = _place(queue, entry.key1, entry.key2)
        copy(entry, moved)
        top = _unstack(queue, top)


@inlined
def _take_first_bucket(queue: Queue, level: int) -> int:
    """Empty the first bucket of a level that holds something; return the top of its stack."""
    word = level * (DIGITS >> _WORD_BITS) + lowest_bit(queue.summary[level])
    marks = queue.marks[word]
    # `x & (x - 1)` clears the lowest set bit of x. The summary loses its bit only with the word's last mark,
    # which subtracting the boolean decides without a branch.
    other_marks = marks & (marks - 1)
    queue.marks[word] = other_marks
    was_last_mark = other_marks == 0
    queue.summary[level] &= queue.summary[level] - was_last_mark
    bucket = word * _WORD + lowest_bit(marks)
    top = queue.buckets[bucket]
    queue.buckets[bucket] = NONE
    return top


@inlined
def _place_in_heap(queue: Queue, key1: int, key2: int) -> int:
    """Grow the binary heap by a gap, move that up to where these keys belong, and return its position."""
    heap = queue.heap
    gap = queue.state[0].heap_size
    queue.state[0].heap_size += 1
    while gap > 0:
        parent = (gap - 1) >> 1
        if not _before(key1, key2, heap[parent]):
            break
        copy(heap[parent], heap[gap])
        gap = parent
    return gap


@inlined
def _drop_from_heap(queue: Queue) -> None:
    """Remove the root of the binary heap. The gap sinks until the heap's last entry fits into it."""
    state = queue.state[0]
    heap = queue.heap
    last = state.heap_size - 1
    state.heap_size = last
    gap = 0
    child = 1
    while child < last:
        # `child + 1` is at most `last`, whose entry is still in place.
        right_is_less = _before(heap[child + 1].key1, heap[child + 1].key2, heap[child])
        child += right_is_less  # A branch here could not be predicted.
        if not _before(heap[child].key1, heap[child].key2, heap[last]):
            break
        copy(heap[child], heap[gap])
        gap = child
        child = 2 * child + 1
    copy(heap[last], heap[gap])


@inlined
def _before(key1: int, key2: int, entry: Record) -> bool:
    """Return `(key1, key2) < (entry.key1, entry.key2)`, without a branch."""
    wins_a_tie = key2 < entry.key2
    return key1 - wins_a_tie < entry.key1
