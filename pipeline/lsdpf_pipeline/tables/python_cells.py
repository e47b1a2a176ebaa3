"""Python's own values, as data frames and networkx hold them, turned into Arrow columns."""

from typing import Any

import numpy as np
import pyarrow as pa

FAULTS = (pa.ArrowException, TypeError, ValueError, OverflowError)


def as_wkb(shapes: np.ndarray) -> pa.Array:
    """Return the WKB of Shapely's objects, and null for any other cell."""
    import shapely

    shapes = np.where(shapely.is_geometry(shapes), shapes, np.array(None))
    return pa.array(shapely.to_wkb(shapes), pa.large_binary())


def crs_text(crs: Any) -> str | None:
    """Return a coordinate system as text, whether it is an object of pyproj or already a name."""
    if crs is None:
        return None
    if hasattr(crs, "to_string"):
        return crs.to_string()
    return str(crs)


def as_column(values: Any) -> pa.Array | pa.ChunkedArray:
    """Convert cells to an Arrow column. Cells of mixed kinds, such as OSMnx's numbers among lists, become text."""
    try:
        return pa.array(values, from_pandas=True)
    except FAULTS:
        return pa.array([None if cell is None or _is_nan(cell) else str(cell) for cell in values], pa.string())


def _is_nan(cell: Any) -> bool:
    """Tell whether a cell is NaN, or the NA or NaT of pandas."""
    return (isinstance(cell, float) and cell != cell) or type(cell).__name__ in ("NAType", "NaTType")
