"""The measures of the arcs that an edit touches."""

import numpy as np


class Draft:
    """The measures of some arcs, while they are being edited. `old` has them for all arcs, and `arcs` is sorted."""

    def __init__(self, old: dict[str, np.ndarray], arcs: np.ndarray) -> None:
        self._old = old
        self.arcs = arcs
        self._new: dict[str, np.ndarray] = {}

    def positions(self, arcs: np.ndarray) -> np.ndarray:
        """Return where these arcs are in the draft's columns."""
        return self.arcs.searchsorted(arcs)

    def column(self, name: str) -> np.ndarray:
        """Return the draft's own copy of a column, which may be changed."""
        if name not in self._new:
            self._new[name] = self._old[name][self.arcs]
        return self._new[name]

    def put(self, name: str, arcs: np.ndarray, values: np.ndarray | float) -> None:
        """Give some arcs new values. A whole column becomes float64 if they have fractions."""
        if self.column(name).dtype == np.int64 and np.any(values % 1):
            self._new[name] = self._new[name].astype(np.float64)
        self._new[name][self.positions(arcs)] = values

    def differences(self, closed: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Return the arcs that have changed and are not closed, and their values in each column that has changed."""
        is_open = ~np.isin(self.arcs, closed)
        has_changed = np.zeros(len(self.arcs), bool)
        changed_names = []
        for name, old in self._old.items():
            if name in self._new:
                differs = is_open & _differs(self._new[name], old[self.arcs])
                has_changed |= differs
                if differs.any():
                    changed_names.append(name)
        return self.arcs[has_changed], {name: self._new[name][has_changed] for name in changed_names}


def _differs(new: np.ndarray, old: np.ndarray) -> np.ndarray:
    """Return where two arrays differ. Two empty cells do not."""
    return np.asarray((new != old) & ~(np.isnan(new) & np.isnan(old)))
