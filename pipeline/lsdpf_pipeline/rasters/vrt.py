"""The XML of a VRT file that lays tiles side by side, as `gdalbuildvrt` and `gdal_translate` write it."""

import codecs
import re
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

_PLAIN_SOURCES = {"SimpleSource", "ComplexSource", "AveragedSource"}
_PLAIN_PARTS = {
    *("SourceFilename", "SourceBand", "SourceProperties", "SrcRect", "DstRect"),
    *("NODATA", "UseMaskBand", "ScaleRatio", "ScaleOffset"),
}
_PART_OF_A_FILE = r"\w\w+:(?!//)"  # As in NETCDF:"dem.nc":height.


class Rectangle(NamedTuple):
    """A part of a raster. Both are a row and a column, and may have fractions."""

    corner: np.ndarray
    size: np.ndarray


class Tile(NamedTuple):
    """A raster's part in a mosaic."""

    name: str
    is_relative: bool  # To the VRT's folder.
    band: int
    taken: Rectangle  # Of the tile.
    placed: Rectangle  # Of the mosaic.
    nodata: float | None  # Beside the tile's own.
    # The mosaic stores the tile's value × ratio + shift.
    ratio: float
    shift: float
    is_interpolated: bool


class Layout(NamedTuple):
    """A mosaic's tiles, of which a later one covers an earlier; and a VRT that is the same but has none."""

    tiles: list[Tile]
    empty_vrt: bytes


def vrt_text(path: str) -> bytes | None:
    """Return the content of a file if it is a VRT, and else None."""
    with open(path, "rb") as file:
        head = file.read(1024)
        if b"<VRTDataset" not in head:
            return None
        return (head + file.read()).removeprefix(codecs.BOM_UTF8).lstrip()


def layout_of(text: bytes, band_number: int) -> Layout | None:
    """Return the layout of a VRT's band, or None if it does more than place and rescale its tiles."""
    try:
        root = ElementTree.fromstring(text)
        band = root.findall("VRTRasterBand")[band_number - 1]
        sources = [part for part in band if part.tag.lower().endswith("source")]
        if not _is_plain(root, band, sources):
            return None
        size = np.array([root.attrib["rasterYSize"], root.attrib["rasterXSize"]], float)
        tiles = [_tile(source, whole=Rectangle(np.zeros(2), size)) for source in sources]
    except (ElementTree.ParseError, LookupError, ValueError):  # GDAL may make sense of it, or say what is wrong.
        return None

    for parent in (root, *root.findall("VRTRasterBand")):
        parent[:] = [part for part in parent if part.find(".//SourceFilename") is None or part.tag == "VRTRasterBand"]
    return Layout(tiles, ElementTree.tostring(root))


def _is_plain(root: Element, band: Element, sources: list[Element]) -> bool:
    """Tell whether a band only takes the values of whole files, and has no mask but theirs."""
    if root.get("subClass") or band.get("subClass", "VRTSourcedRasterBand") != "VRTSourcedRasterBand":
        return False
    names = set()
    for source in sources:
        name = source.findtext("SourceFilename", "")
        parts = {part.tag for part in source}
        if source.tag not in _PLAIN_SOURCES or not parts <= _PLAIN_PARTS or re.match(_PART_OF_A_FILE, name):
            return False
        names.add(name)
    return all(mask.text in names for mask in root.findall(".//MaskBand//SourceFilename"))


def _tile(source: Element, whole: Rectangle) -> Tile:
    """Return the tile that an element such as `SimpleSource` describes, in a mosaic that is `whole`."""
    (file,) = source.findall("SourceFilename")
    attributes = {key.lower(): value for key, value in file.attrib.items()}
    taken = _rectangle(source.find("SrcRect"), whole)
    placed = _rectangle(source.find("DstRect"), whole)
    nodata = source.findtext("NODATA")
    is_nearest = source.get("resampling", "near").lower().startswith("near") and source.tag != "AveragedSource"
    return Tile(
        name=(file.text or "").strip(),
        is_relative=int(attributes.get("relativetovrt", 0)) != 0,
        band=int(source.findtext("SourceBand", "1")),
        taken=taken,
        placed=placed,
        nodata=float(nodata) if nodata else None,
        ratio=float(source.findtext("ScaleRatio", "1")),
        shift=float(source.findtext("ScaleOffset", "0")),
        is_interpolated=not is_nearest and not np.array_equal(taken.size, placed.size),
    )


def _rectangle(element: Element | None, default: Rectangle) -> Rectangle:
    if element is None:
        return default
    given = element.attrib
    return Rectangle(np.array([given["yOff"], given["xOff"]], float), np.array([given["ySize"], given["xSize"]], float))
