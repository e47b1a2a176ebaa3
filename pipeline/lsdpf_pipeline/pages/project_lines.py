"""Projects on a page's map."""

from typing import Any

import numpy as np
import shapely

from lsdpf_pipeline.pages.rendering import packed
from lsdpf_pipeline.pages.street_map import Frame, pack_lines

_TOLERANCE = 1  # In units of the map's grid.


def pack_projects(frame: Frame, lines: np.ndarray) -> dict[str, Any]:
    """Return what `Projects` in projects.js takes, from a shape in degrees or None for each project."""
    projected = shapely.transform(lines, frame.project)
    parts, project_of_part = shapely.get_parts(projected, return_index=True)
    return {"lines": pack_lines(shapely.simplify(parts, _TOLERANCE)), "owners": packed(project_of_part, "<u4")}
