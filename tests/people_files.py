"""A study near Heidelberg for counting people, with an oracle that intersects every shape with every square."""

import geopandas as gpd
import numpy as np
import shapely
from shapely.affinity import translate

from lsdpf_pipeline.cells.grid import Grid
from lsdpf_pipeline.cells.people import population_source
from lsdpf_pipeline.cells.study_area import StudyArea
from lsdpf_pipeline.settings import Reading

UTM = 32632
EAST, NORTH = 477_000, 5_473_000  # The corner from which the tests measure.


def placed(shape):
    return translate(shape, EAST, NORTH)


def box(west, south, east, north):
    return placed(shapely.box(west, south, east, north))


def study(columns=4, rows=1, side=250, without=(), outline=None):
    """Cells row by row from the south-west. The outline is their box, unless one is given."""
    cells = [(column, row) for row in range(rows) for column in range(columns) if (column, row) not in without]
    corner = np.array([EAST, NORTH]) // side
    return StudyArea(Grid(UTM, side), cells + corner, outline or box(0, 0, columns * side, rows * side))


def random_study(rng):
    """Squares of some size over 2 km each way, within a round outline that has a hole."""
    side = int(rng.choice([100, 250, 500]))
    outline = placed(shapely.Point(1000, 1000).buffer(rng.uniform(700, 990)) - shapely.box(610, 820, 930, 1010))
    return study(2000 // side, 2000 // side, side, outline=outline)


def counts(given, area=None, column=None, **reading):
    return population_source(given, Reading(**reading), column).count(area or study())


def overlaid(shapes, densities, area):
    """The people of each cell by GeoPandas, from polygons in metres and their people per square metre."""
    polygons = gpd.GeoDataFrame({"density": densities}, geometry=list(shapes), crs=UTM)
    side = area.grid.side
    squares = [shapely.box(x, y, x + side, y + side) for x, y in area.cells * side]
    cells = gpd.GeoDataFrame({"cell": range(len(squares))}, geometry=squares, crs=UTM).clip(area.outline)
    pieces = gpd.overlay(polygons, cells[cells.area > 0].explode().query("geometry.area > 0"), keep_geom_type=True)
    return np.bincount(pieces["cell"], pieces.area * pieces["density"], minlength=len(squares))
