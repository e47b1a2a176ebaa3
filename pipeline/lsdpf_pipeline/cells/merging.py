"""Which features of one kind stand for the same thing, as a school's point and its grounds do."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from lsdpf_pipeline.cells.kinds import Kind
from lsdpf_pipeline.osm.features import Feature

_NO_NAME = -1
_BESIDE_METRES = 25  # A point this near to an area may stand at its gate, or in its courtyard.


class Links(NamedTuple):
    """Pairs of features, by their indices."""

    one: np.ndarray
    other: np.ndarray

    def where(self, is_kept: np.ndarray) -> "Links":
        """Return the marked pairs."""
        return Links(self.one[is_kept], self.other[is_kept])


@dataclass
class _Mapped:
    """The features of one kind, with the largest first. Every array is by feature."""

    features: list[Feature]
    shapes: np.ndarray  # In metres.

    @cached_property
    def points(self) -> np.ndarray:
        """A point of each shape, well inside it if it is an area."""
        return shapely.point_on_surface(self.shapes)

    @cached_property
    def names(self) -> np.ndarray:
        """A number for each name, whatever its case, spaces and punctuation; or _NO_NAME."""
        numbers = {"": _NO_NAME}
        names = np.full(len(self.features), _NO_NAME)
        for index, feature in enumerate(self.features):
            if feature.name:
                letters = "".join(filter(str.isalnum, feature.name.casefold()))
                names[index] = numbers.setdefault(letters, len(numbers))
        return names


def distinct_things(kind: Kind, features: list[Feature], shapes: np.ndarray) -> np.ndarray:
    """Return a point, in metres, for each thing that these features stand for. It lies in the largest of them.

    What lies in an area of its own sort is one thing with it, or one for each name if it holds several.
    So is a point right beside the area, unless both have names.
    Features that are near each other are one thing if they have the same name, or none, as far as the kind allows.
    """
    ids = np.array([feature.id for feature in features])
    order = np.lexsort((ids, -shapely.area(shapes)))
    mapped = _Mapped([features[index] for index in order.tolist()], shapes[order])

    inside = _inside(mapped, kind)
    if kind.same_name_m > 0:
        inside = _joined([inside, _beside(mapped, kind, inside)])
    same_ground, is_counted = _by_grounds(mapped, inside)
    named = np.flatnonzero(is_counted & (mapped.names != _NO_NAME))
    nameless = np.flatnonzero(is_counted & (mapped.names == _NO_NAME))
    links = [same_ground]
    if kind.same_name_m > 0:
        near = _near(mapped, named, kind.same_name_m)
        links.append(near.where(mapped.names[near.one] == mapped.names[near.other]))
    if kind.no_name_m > 0:
        links += _nameless_links(mapped, nameless, named, kind.no_name_m)

    _, largest = np.unique(_groups(links, len(features)), return_index=True)
    return shapely.get_coordinates(mapped.points[largest[is_counted[largest]]])


def _inside(mapped: _Mapped, kind: Kind) -> Links:
    """Link each feature (`one`) to every larger area of its sort in which its point lies (`other`)."""
    areas = np.flatnonzero(shapely.get_dimensions(mapped.shapes) == 2)
    inner, found = shapely.STRtree(mapped.shapes[areas]).query(mapped.points)
    links = Links(inner, areas[found])
    links = links.where(links.other < links.one)
    links = links.where(shapely.intersects(mapped.shapes[links.other], mapped.points[links.one]))
    return _of_one_sort(mapped, kind, links)


def _beside(mapped: _Mapped, kind: Kind, inside: Links) -> Links:
    """Link each point that is `inside` no area (`one`) to an area right beside it (`other`), if either has no name."""
    dimensions = shapely.get_dimensions(mapped.shapes)
    points = np.setdiff1d(np.flatnonzero(dimensions == 0), inside.one)
    areas = np.setdiff1d(np.flatnonzero(dimensions == 2), inside.one)
    index = shapely.STRtree(mapped.shapes[areas])
    metres = min(_BESIDE_METRES, kind.same_name_m)
    near, nearest = index.query_nearest(mapped.shapes[points], max_distance=metres, all_matches=False)
    links = Links(points[near], areas[nearest])
    is_nameless = mapped.names == _NO_NAME
    return _of_one_sort(mapped, kind, links.where(is_nameless[links.one] | is_nameless[links.other]))


def _of_one_sort(mapped: _Mapped, kind: Kind, links: Links) -> Links:
    """Return the links between features whose tags do not tell them apart, as a pharmacy's from a hospital's."""
    is_same_sort = np.ones(len(links.one), bool)
    for key in kind.sorting_keys():
        values = np.array([feature.tags.get(key, "") for feature in mapped.features])
        inner_values, outer_values = values[links.one], values[links.other]
        is_same_sort &= (inner_values == outer_values) | (inner_values == "") | (outer_values == "")
    return links.where(is_same_sort)


def _by_grounds(mapped: _Mapped, inside: Links) -> tuple[Links, np.ndarray]:
    """Link the features that are one thing as they share a *ground*: an area with all that lies in it.

    In a ground that is shared by several names, only the innermost features with a name count. The second result
    marks the features that do.
    """
    ground = _groups([inside], len(mapped.features))
    is_named = mapped.names != _NO_NAME
    is_innermost_name = is_named.copy()
    is_innermost_name[inside.other[is_named[inside.one]]] = False

    tenants = np.flatnonzero(is_innermost_name)
    ground_and_name = np.column_stack([ground[tenants], mapped.names[tenants]])
    _, first_of_name, name_of_tenant = np.unique(ground_and_name, axis=0, return_index=True, return_inverse=True)
    name_counts = np.bincount(ground[tenants[first_of_name]], minlength=len(ground))
    is_shared = name_counts[ground] > 1

    whole = inside.where(~is_shared[inside.one])
    namesakes = tenants[first_of_name[name_of_tenant]]
    links = Links(np.r_[whole.one, tenants], np.r_[whole.other, namesakes])
    return links, is_innermost_name | ~is_shared


def _near(mapped: _Mapped, chosen: np.ndarray, metres: float) -> Links:
    """Link those of the chosen features that come within so many metres of each other."""
    shapes = mapped.shapes[chosen]
    one, other = shapely.STRtree(shapes).query(shapes, predicate="dwithin", distance=metres)
    return Links(chosen[one], chosen[other])


def _nameless_links(mapped: _Mapped, nameless: np.ndarray, named: np.ndarray, metres: float) -> list[Links]:
    """Link each nameless feature to the nearest named one within so many metres, and those left over to each other.

    So a platform between two stops does not make them one.
    """
    index = shapely.STRtree(mapped.shapes[named])
    joined, nearest = index.query_nearest(mapped.shapes[nameless], max_distance=metres, all_matches=False)
    left_over = np.delete(nameless, joined)
    return [Links(nameless[joined], named[nearest]), _near(mapped, left_over, metres)]


def _joined(links: list[Links]) -> Links:
    return Links(np.concatenate([each.one for each in links]), np.concatenate([each.other for each in links]))


def _groups(links: list[Links], count: int) -> np.ndarray:
    """Return a number for each of `count` features, which is the same for those that the links connect."""
    one, other = _joined(links)
    matrix = coo_array((np.ones(len(one), bool), (one, other)), shape=(count, count))
    _, groups = connected_components(matrix, directed=False)
    return groups
