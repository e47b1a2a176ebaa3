"""Small extracts with schools and the like, drawn in metres of the zone 32N."""

import geopandas as gpd
import pyproj

import lsdpf_pipeline as lp
from helpers import write
from osm_files import tag_lines

EAST, NORTH = 500_000, 5_500_000
DEGREES = pyproj.Transformer.from_crs(32632, 4326, always_xy=True)


def degrees(x, y):
    return DEGREES.transform(EAST + x, NORTH + y)


def ring(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north), (west, south)]


class Town:
    """An extract with a street along y = 125, from x = 100 to 900. Ways that pass one point share its node."""

    def __init__(self, sign=1):
        self.sign = sign  # Of the ids of all but that street.
        self.ids = {(100, 125): 1, (900, 125): 2}
        self.node_tags = {}
        self.missing = set()
        self.elements = []
        self.way([(100, 125), (900, 125)], "highway=residential")

    def node(self, point, tags=None):
        if tags:
            self.node_tags[point] = tags
        return self.ids.setdefault(point, self.sign * (len(self.ids) + 1))

    def way(self, points, tags=""):
        way_id = self.sign * (len(self.elements) + 1)
        refs = "".join(f'<nd ref="{self.node(point)}"/>' for point in points)
        self.elements.append(f'<way id="{way_id}" version="1">{refs}{tag_lines(tags)}</way>')
        return way_id

    def relation(self, ways, tags, form="multipolygon"):
        members = "".join(f'<member type="way" ref="{way}" role=""/>' for way in ways)
        lines = members + tag_lines(f"type={form}, {tags}")
        self.elements.append(f'<relation id="{len(self.elements)}" version="1">{lines}</relation>')

    def xml(self, *more):
        nodes = []
        for point, node_id in self.ids.items():
            if point not in self.missing:
                lon, lat = degrees(*point)
                tags = tag_lines(self.node_tags.get(point, ""))
                nodes.append(f'<node id="{node_id}" version="1" lon="{lon:.7f}" lat="{lat:.7f}">{tags}</node>')
        return "\n".join(['<osm version="0.6">', *nodes, *self.elements, *more, "</osm>"])

    def file(self):
        return write("town.osm", self.xml())


def centres(table):
    """The middle of each cell, in the town's metres."""
    points = gpd.GeoDataFrame.from_arrow(table).to_crs(32632).centroid
    return [(round(point.x - EAST), round(point.y - NORTH)) for point in points]


def counts(file, kind, **options):
    """A kind's counts that are not 0, by the cell's x."""
    table = lp.places(file, **options)
    return {x: count for (x, _), count in zip(centres(table), table[kind].to_pylist(), strict=True) if count}
