"""The cells of a study, and the ground that they stand for."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from lsdpf_pipeline.cells.grid import Grid


@dataclass(frozen=True)
class StudyArea:
    """The *cells*, which are the squares that have a street nearby, and the outline of the study.

    What lies inside the outline, in a square that is no cell, belongs to the nearest cell. What lies outside it is no
    part of the study.
    """

    grid: Grid
    cells: np.ndarray  # Columns and rows, each pair once. There is at least one.
    outline: shapely.Geometry  # In metres.

    def nearest_cells(self, squares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return for each square the index of the nearest cell, and the metres between their centres: 0 for a cell."""
        distances, indices = KDTree(self.cells).query(squares)
        return indices, distances * self.grid.side
