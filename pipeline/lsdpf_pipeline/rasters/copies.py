"""Bringing a raster to where GDAL can read it: out of S3, and unpacked.

GDAL is never sent to S3 itself, as it has settings of its own for endpoints and credentials.
"""

import lzma
import posixpath
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import IO

from lsdpf_pipeline.errors import InputError, first_line
from lsdpf_pipeline.files.decoding import unzipped
from lsdpf_pipeline.files.signatures import inner_suffix
from lsdpf_pipeline.files.storage import Location, locate, reading

_COMPRESSED = r"(?i)\.(gz|bz2|xz|zstd?)$"
_ARCHIVE = r"(?i)\.(zip|tgz|tar|tar\.(gz|bz2|xz))$"
_RASTERS = ".vrt .tif .tiff .hgt .asc .bil .flt .img .dem .dt0 .dt1 .dt2 .nc .grd .xyz .jp2 .gpkg"
# GDAL looks beside a raster for these, which may hold its CRS, its place, its unit and its missing cells.
_IN_PLACE_OF_SUFFIX = (".prj", ".hdr", ".tfw", ".blw", ".wld")
_AFTER_SUFFIX = (".aux.xml", ".msk")
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, RuntimeError)
_NAMES_SHOWN = 10


def is_archive(file: Location) -> bool:
    return bool(re.search(_ARCHIVE, file.name))


def is_raster_name(name: str) -> bool:
    """Tell whether a file's suffix is one that rasters have, compressed or not."""
    return inner_suffix(name) in _RASTERS.split()


def beside(file: Location, name: str) -> Location:
    """Return the file that a relative path names, from the folder that `file` is in."""
    path = posixpath.normpath(posixpath.join(posixpath.dirname(file.path), name))
    return replace(file, path=path, shown=posixpath.join(posixpath.dirname(file.shown), name))


class Copies:
    """Local, unpacked copies of rasters in a scratch folder. Each is made once."""

    def __init__(self, folder: str) -> None:
        self._folder = folder
        self._made: dict[str, Path] = {}  # By the original's absolute path: its copy, or an archive's folder.

    def out_of_archive(self, file: Location, member: str | None = None) -> Location:
        """Return the raster in a zip or tar file, which `member` names if it has several; or any other file itself."""
        if not is_archive(file):
            if member is not None:
                raise InputError(f"{file}: it is no zip or tar file; leave out ':{member}'")
            return file
        name = _meant_member(file, self.member_names(file), member)
        return replace(locate(self._made[file.absolute] / name), shown=f"{file}:{name}")

    def member_names(self, archive: Location) -> list[str]:
        """Unpack a zip or tar file, unless that is done, and return the paths of its files."""
        if archive.absolute not in self._made:
            self._made[archive.absolute] = self._unpacked(archive)
        folder = self._made[archive.absolute]
        return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())

    def path_of(self, file: Location) -> str:
        """Return a local path with the file's content, decompressed. It keeps its name, by which GDAL knows `.hgt`."""
        name = re.sub(_COMPRESSED, "", file.name)
        if file.is_local and name == file.name:
            return file.path
        if file.absolute not in self._made:
            copy = self._new_folder() / name
            with reading(file):
                if name == file.name:
                    _copy(file, copy)
                else:
                    copy.write_bytes(unzipped(file.read(), str(file)))
                _copy_companions(file, copy)
            self._made[file.absolute] = copy
        return str(self._made[file.absolute])

    def _new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self._folder))

    def _unpacked(self, archive: Location) -> Path:
        """Unpack an archive, but for hidden files and any that would lie outside it. Return the folder."""
        folder = self._new_folder()
        with reading(archive):
            path = Path(archive.path)
            if not archive.is_local:
                path = self._new_folder() / archive.name
                _copy(archive, path)
            try:
                for name, content in _members(path):
                    parts = PurePosixPath(name.replace("\\", "/").lstrip("/")).parts
                    if any(part.startswith(".") or ":" in part for part in parts):
                        continue
                    target = folder.joinpath(*parts)
                    target.parent.mkdir(parents=True, exist_ok=True)
                    with target.open("wb") as copy:
                        shutil.copyfileobj(content, copy)
            except _DAMAGE as error:
                raise InputError(f"{archive}: it cannot be unpacked, or is cut short: {first_line(error)}") from None
        return folder


def _copy(file: Location, to: Path) -> None:
    with to.open("wb") as copy:
        copy.writelines(file.chunks())


def _copy_companions(file: Location, copy: Path) -> None:
    """Copy the files that describe a raster from beside it to beside its copy."""
    names = [copy.stem + suffix for suffix in _IN_PLACE_OF_SUFFIX] + [copy.name + suffix for suffix in _AFTER_SUFFIX]
    for name in names:
        companion = beside(file, name)
        with suppress(PermissionError):  # So S3 answers for an absent file, to one who may not list the bucket.
            if companion.is_file():
                _copy(companion, copy.with_name(name))


def _members(path: Path) -> Iterator[tuple[str, IO[bytes]]]:
    """Yield the name and the content of each plain file in a zip or tar file."""
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as zipped:
            for entry in zipped.infolist():
                if not entry.is_dir():
                    with zipped.open(entry) as unpacked:
                        yield entry.filename, unpacked
        return
    with tarfile.open(path) as tar:
        for member in tar:
            if member.isfile() and (content := tar.extractfile(member)):
                yield member.name, content


def _meant_member(archive: Location, names: list[str], given: str | None) -> str:
    """Return the one of an archive's files that the user has `given`, or else its only VRT, raster or file."""
    rasters = [name for name in names if is_raster_name(name)]
    mosaics = [name for name in rasters if inner_suffix(name) == ".vrt"]
    if given is None:
        candidates = mosaics or rasters or names
    else:
        candidates = [name for name in names if given in (name, posixpath.basename(name))]
    if len(candidates) == 1:
        return candidates[0]

    listed = ", ".join((mosaics or rasters or names)[:_NAMES_SHOWN]) or "nothing"
    if given is not None and not candidates:
        raise InputError(f"{archive}: it has no file '{given}'. It holds {listed}")
    if not rasters:
        raise InputError(f"{archive}: it holds no raster, only {listed}")
    raise InputError(
        f"{archive}: it holds several rasters: {listed}. Name one, as in {archive}:{candidates[0]}, "
        "or unpack them and join them with `gdalbuildvrt`"
    )
