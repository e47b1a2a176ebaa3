"""Telling a raster of people from a census, and opening either."""

import os
import shutil
import tempfile
import weakref
from importlib.util import find_spec

from lsdpf_pipeline.cells.people.census import Census
from lsdpf_pipeline.cells.people.source import PopulationSource
from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.files.signatures import inner_suffix
from lsdpf_pipeline.files.storage import Location, locate, split_layer
from lsdpf_pipeline.in_memory import InMemory, Source, as_source
from lsdpf_pipeline.rasters.copies import Copies, is_archive, is_raster_name
from lsdpf_pipeline.settings import Reading


def population_source(given: Source, reading: Reading, column: str | None = None) -> PopulationSource:
    """Open and check a raster of people per pixel, or a table of polygons or points with their people.

    `column` names the people in a table. Raise InputError for whatever is wrong no matter where the study lies.
    """
    source = as_source(given, "population")
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"--population must be a file or a data frame, not {given!r:.60}")
    if isinstance(source, InMemory):
        return Census(source, reading, column)

    path, member = split_layer(source)
    file = locate(path)
    copies = _lasting_copies()
    if not _is_raster(file, member, copies):
        return Census(source, reading, column)
    if column is not None:
        raise InputError(f"{file} is a raster, which has no columns; leave out --population-column")
    if find_spec("rasterio") is None:
        raise InputError(
            f"{file} is a raster, which needs the package rasterio: run `pip install rasterio`, "
            "or install lsdpf-batch[rasters]"
        )
    from lsdpf_pipeline.cells.people.pixels import PeopleRaster

    return PeopleRaster(file, member, copies, reading.crs)


def _lasting_copies() -> Copies:
    """Return a store of unpacked files, whose folder is removed when nothing refers to it any more."""
    folder = tempfile.mkdtemp()
    copies = Copies(folder)
    weakref.finalize(copies, shutil.rmtree, folder, ignore_errors=True)
    return copies


def _is_raster(file: Location, member: str | None, copies: Copies) -> bool:
    """Tell whether a file is a raster. An archive is one if it holds one, unless `member` names something else.

    So the workbook of notes that comes with GHS-POP is not taken for a census.
    """
    if not is_archive(file):
        names = [file.name]
    elif member is not None:
        names = [member]
    else:
        names = copies.member_names(file)
    return any(is_raster_name(name) and inner_suffix(name) != ".gpkg" for name in names)
