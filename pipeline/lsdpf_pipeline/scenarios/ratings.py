"""How the streets of a graph from `import osm` feel, by the numbers that it keeps of them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.osm.street_columns import STORED_SINCE_0_2, Stored, restored
from lsdpf_pipeline.osm.stress import PATHS, is_assumed, riding
from lsdpf_pipeline.osm.stress_by_class import goes_by_class, riding_by_class
from lsdpf_pipeline.scenarios.columns import arc_rows, texts


def stored_names(arcs: Arcs) -> tuple[str, ...]:
    """Return the fields of `Stored` that the release which imported a graph wrote."""
    if goes_by_class(arcs.about["profile"]):
        return STORED_SINCE_0_2
    return Stored._fields


class _Rated(NamedTuple):
    """How a street feels."""

    coefficient: float
    stress: int
    assumed: bool


class Ratings:
    """Rates a graph's arcs by its profile, as they are or would be. `columns` are its measures. Arrays are by arc."""

    def __init__(self, arcs: Arcs, columns: dict[str, np.ndarray]) -> None:
        """Work out which arcs can be rated."""
        self.profile = arcs.about["profile"]
        self.stored_names = stored_names(arcs)
        highway = texts(arcs.table, "highway")[arc_rows(arcs)]
        kinds, self._kind_of_arc = np.unique(highway.astype(str), return_inverse=True)
        self._kinds: list[str] = kinds.tolist()
        self._ratings: dict[tuple[float, ...], _Rated] = {}  # By the number of a kind, and the stored numbers.

        self.is_described = np.asarray(np.isfinite([columns[name] for name in self.stored_names]).all(axis=0))
        is_allowed = np.array([self.profile["highway"].get(kind, False) is not False for kind in self._kinds])
        self.is_rated = is_allowed[self._kind_of_arc] & self.is_described
        self.is_road = self.is_rated & ~np.isin(kinds, list(PATHS))[self._kind_of_arc]

    def kind(self, arc: int) -> str:
        """Return an arc's `highway`."""
        return self._kinds[int(self._kind_of_arc[arc])]

    def rate(self, arcs: np.ndarray, stored: Mapping[str, np.ndarray]) -> np.ndarray:
        """Return a row of `_Rated` for each of some arcs, if they had these values in the stored columns."""
        described = [self._kind_of_arc[arcs].tolist(), *(stored[name].tolist() for name in self.stored_names)]
        ratings = []
        for key in zip(*described, strict=True):
            if key not in self._ratings:
                kind, *numbers = key
                self._ratings[key] = self._rate_street(self._kinds[kind], Stored.of(numbers))
            ratings.append(self._ratings[key])
        return np.array(ratings).reshape(-1, len(_Rated._fields))

    def _rate_street(self, kind: str, kept: Stored) -> _Rated:
        """Rate a street by the rule of the release that imported it. Both rules rate paths alike."""
        street = restored(kind, kept)
        if goes_by_class(self.profile) and kind not in PATHS:
            return _Rated(*riding_by_class(street, self.profile), assumed=False)
        return _Rated(*riding(street, self.profile), assumed=is_assumed(street, self.profile))
