"""Which version of an object counts, in a file that has several."""

from array import array
from typing import Any, TypeVar

import numpy as np

Value = TypeVar("Value")


class Versions:
    """The objects in a file, a *row* for each, in their order there. Histories and joined extracts repeat them."""

    def __init__(self) -> None:
        self.ids = array("q")
        self.ranks = array("q")  # Of the rows with one id, the first with the highest rank counts.

    def add(self, entity: Any) -> int:
        """Note a node, a way or a relation, and return its row.

        A later version ranks higher. So does a copy with tags, as Overpass repeats objects without their tags.
        """
        rank = 2 * entity.version
        if len(entity.tags) > 0:
            rank += 1
        self.ids.append(entity.id)
        self.ranks.append(rank)
        return len(self.ids) - 1

    def newest(self) -> np.ndarray:
        """Return, by row, whether it is the one that counts for its id."""
        ids = np.array(self.ids)
        order = np.lexsort((-np.array(self.ranks), ids))  # By id, and then by falling rank.
        _, first_of_id = np.unique(ids[order], return_index=True)
        is_newest = np.zeros(len(order), bool)
        is_newest[order[first_of_id]] = True
        return is_newest

    def newest_of(self, by_row: dict[int, Value]) -> list[Value]:
        """Return the values of those rows that count."""
        is_newest = self.newest().tolist()
        return [value for row, value in by_row.items() if is_newest[row]]
