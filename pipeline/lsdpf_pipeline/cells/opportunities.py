"""Counting each kind of opportunity in each cell, and saying what was moved or left out."""

from collections import Counter

import numpy as np
import shapely

from lsdpf_pipeline.cells.feature_shapes import feature_shapes
from lsdpf_pipeline.cells.kinds import Kind
from lsdpf_pipeline.cells.merging import distinct_things
from lsdpf_pipeline.cells.study_area import StudyArea
from lsdpf_pipeline.errors import counted
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.osm.features import Feature, Features, Wanted, read_features
from lsdpf_pipeline.osm.source import Source

_FAR_METRES = 500  # A move to the nearest cell is worth a notice beyond this.
_FEWEST_BUILDINGS_PER_KM2 = 5  # Inner Helsinki has over 200.


def read_opportunities(source: Source, kinds: list[Kind]) -> Features:
    """Read the features that are of any of these kinds."""
    if not kinds:
        return Features()
    keys = {key for kind in kinds for key in kind.deciding_keys()}
    wanted = Wanted(keys, lambda tags: any(kind.includes(tags) for kind in kinds))
    return read_features(source, wanted)


def count_opportunities(found: Features, kinds: list[Kind], area: StudyArea, extract: object) -> dict[str, np.ndarray]:
    """Return, by the name of each kind, how many each cell has. `extract` names the file in notices."""
    features = found.nodes + found.ways + found.relations
    shapes = feature_shapes(found, area.grid)
    has_shape = ~shapely.is_missing(shapes)
    columns = {}
    absent = []
    unplaced: Counter[str] = Counter()
    outside: Counter[str] = Counter()
    moved_far: Counter[str] = Counter()
    for kind, is_of_kind in zip(kinds, _mark_kinds(features, kinds), strict=True):
        if not is_of_kind.any():
            absent.append(kind.name)
        unplaced[kind.name] = int(np.count_nonzero(is_of_kind & ~has_shape))
        chosen = np.flatnonzero(is_of_kind & has_shape)
        points = distinct_things(kind, [features[index] for index in chosen.tolist()], shapes[chosen])

        is_inside = shapely.intersects_xy(area.outline, points)
        outside[kind.name] = int(np.count_nonzero(~is_inside))
        cells, metres = area.nearest_cells(area.grid.squares_at(points[is_inside]))
        moved_far[kind.name] = int(np.count_nonzero(metres > _FAR_METRES))
        columns[kind.name] = np.bincount(cells, minlength=len(area.cells))

    _warn_of_filtered_extract(absent, columns, area, extract)
    _tell("Left out, as the extract has none of their nodes: %s.", unplaced)
    _tell("Left out, as they lie outside the area of the cells: %s.", outside)
    _tell(f"Counted in the nearest cell, which is over {_FAR_METRES} m away: %s.", moved_far)
    return columns


def _mark_kinds(features: list[Feature], kinds: list[Kind]) -> list[np.ndarray]:
    """Mark, for each kind, the features that are of it. Most share their tags, which are judged only once."""
    identities = np.array([id(feature.tags) for feature in features], np.int64)
    _, examples, example_of_feature = np.unique(identities, return_index=True, return_inverse=True)
    marks = []
    for kind in kinds:
        is_of_kind = np.array([kind.includes(features[example].tags) for example in examples], bool)
        marks.append(is_of_kind[example_of_feature])
    return marks


def _warn_of_filtered_extract(
    absent: list[str], columns: dict[str, np.ndarray], area: StudyArea, extract: object
) -> None:
    """Warn if the extract has none of some kinds, or else so few buildings that it cannot be the whole map."""
    square_km = len(area.cells) * (area.grid.side / 1000) ** 2
    if absent:
        lack = "no " + ", no ".join(absent)
    elif "buildings" in columns and columns["buildings"].sum() < _FEWEST_BUILDINGS_PER_KM2 * square_km:
        lack = f"only {counted(int(columns['buildings'].sum()), 'building')} in {square_km:,.0f} km²"
    else:
        return
    log.warning(
        "%s has %s. If it was filtered to its roads, all counts are too low: use a whole extract.", extract, lack
    )


def _tell(notice: str, counts: Counter[str]) -> None:
    """Log a notice with the counts that are not 0, if there are any."""
    parts = [f"{name} {count:,}" for name, count in counts.items() if count > 0]
    if parts:
        log.info(notice, ", ".join(parts))
