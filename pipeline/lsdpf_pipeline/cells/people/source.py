"""What rasters and censuses share: their people go from squares to cells, and everyone is accounted for."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
import shapely

from lsdpf_pipeline.cells.people.spreading import Residents
from lsdpf_pipeline.cells.study_area import StudyArea
from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.tables.geometry import described_extent

# It is worth a warning if more than this share of the people are moved further than this.
_FAR_SHARE = 0.05
_FAR_METRES = 1000


class Found(NamedTuple):
    """What a file says of a study."""

    inside: Residents
    total: float | None  # The people of the whole file. None if only a part of it was read.


class PopulationSource(ABC):
    """A file of people that has been checked, and can be counted for any study."""

    name: str  # Of the file, with the column if it has those.

    @abstractmethod
    def _find(self, area: StudyArea) -> Found:
        """Return the people within the study's outline, by square."""

    @abstractmethod
    def _known_points(self) -> np.ndarray:
        """Return longitudes and latitudes that show how far the file reaches."""

    def count(self, area: StudyArea) -> np.ndarray:
        """Return the people of each of `area.cells`, and log who was moved and who was left out.

        Raise InputError if nobody lives in the study.
        """
        inside, total = self._find(area)
        if round(inside.people.sum()) == 0:
            study = area.grid.to_degrees(shapely.get_coordinates(area.outline))
            raise InputError(
                f"{self.name}: nobody in it lives in the study. The file spans "
                f"{described_extent(self._known_points())}, and the study {described_extent(study)}."
            )
        cells, metres = area.nearest_cells(inside.squares)
        people = np.bincount(cells, inside.people, minlength=len(area.cells))
        sentences = [
            _of_the_cells(people),
            _of_the_moved(inside.people, metres),
            _of_the_rest(people.sum(), total),
        ]
        log.info("%s: %s", self.name, " ".join(filter(None, sentences)))
        _warn_of_far_moves(inside.people, metres, area.grid.side)
        return people


def persons(count: float) -> str:
    """Return a rounded count of people, as in "1 person" or "2,000 people"."""
    if round(count) == 1:
        return "1 person"
    return f"{round(count):,} people"


def _of_the_cells(people: np.ndarray) -> str:
    return f"{persons(people.sum())}, in {np.count_nonzero(people):,} of {counted(len(people), 'cell')}."


def _of_the_moved(people: np.ndarray, metres: np.ndarray) -> str:
    """Say how many people were moved and how far, or nothing if none were."""
    moved = round(people[metres > 0].sum())
    if moved == 0:
        return ""
    furthest = round(metres.max())
    return f"Of these people, {moved:,} lived in no cell and went to the nearest, at most {furthest:,} m away."


def _of_the_rest(in_cells: float, total: float | None) -> str:
    """Say what became of the file's other people. The rounded figures add up."""
    if total is None:
        return "The rest of the raster is outside the study, and was not read."
    outside = round(total) - round(in_cells)
    if outside < 1 or total - in_cells < 0.5:
        return "Nobody in the file is left out."
    return f"Left out, as outside the study: {outside:,} of the file's {round(total):,}."


def _warn_of_far_moves(people: np.ndarray, metres: np.ndarray, side: float) -> None:
    """Warn if many people were moved far, as the neighbours are if the extract was cut along a winding border."""
    far_metres = max(_FAR_METRES, 2 * side)
    far_people = people[metres > far_metres].sum()
    if far_people > _FAR_SHARE * people.sum():
        log.warning(
            "%s went to a cell more than %g km away. If they live beyond the extract's edge, give the city's "
            "boundary as --within.",
            persons(far_people),
            far_metres / 1000,
        )
