"""The squares of a grid, measured on the ellipsoid."""

import numpy as np
import pyproj
import pytest
import shapely

from lsdpf_pipeline.cells.grid import Grid
from lsdpf_pipeline.cells.study_area import StudyArea


@pytest.mark.parametrize(("lon", "lat"), [(8.7, 49.4), (-51.2, -30.0), (0, 0), (180, -16.8), (15.6, 78.2)])
def test_a_square_holds_its_point_and_has_its_size(lon, lat):
    grid = Grid.around(lon, lat, side=250)
    point = grid.to_metres(np.array([[lon, lat]]))
    square = grid.shapes(grid.squares_at(point))[0]
    assert square.covers(shapely.Point(point[0]))
    corners = grid.to_degrees(shapely.get_coordinates(square))
    sides = pyproj.Geod(ellps="WGS84").line_lengths(*corners.T)
    assert sides == pytest.approx([250] * 4, rel=0.002)


def test_a_square_that_is_no_cell_belongs_to_the_nearest():
    area = StudyArea(Grid(32632, side=100), cells=np.array([[0, 0], [10, 0]]), outline=shapely.box(0, 0, 1100, 500))
    indices, metres = area.nearest_cells(np.array([[10, 0], [3, 4]]))
    assert indices.tolist() == [1, 0]
    assert metres.tolist() == [0, 500]
