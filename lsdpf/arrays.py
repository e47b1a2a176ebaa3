"""Lists of lists, as flat arrays."""

import numpy as np

Array = np.ndarray


def first_of(owners: Array, count: int) -> Array:
    """Return where the items of each of `count` owners begin, once sorted by owner. One more entry gives the end."""
    first = np.zeros(count + 1, np.int32)
    np.cumsum(np.bincount(owners, minlength=count), out=first[1:])
    return first


def ranges(begin: Array, size: Array) -> Array:
    """Return the indices `begin[i] : begin[i] + size[i]`, one range after another."""
    end_in_result = np.cumsum(size, dtype=np.int64)
    total = end_in_result[-1] if len(end_in_result) else 0
    # An index is its position in the result, plus a shift that is the same throughout its range.
    shift = begin - (end_in_result - size)
    return np.repeat(shift, size) + np.arange(total)
