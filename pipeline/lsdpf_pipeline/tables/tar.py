"""Tar archives. Each is packed anew as a zip file in memory, so that one reader serves both."""

import io
import posixpath
import tarfile
import zipfile
from contextlib import suppress

from lsdpf_pipeline.tables.source import Source

_END_MARK = bytes(tarfile.BLOCKSIZE)


def as_zip(source: Source) -> bytes:
    """Return a zip file, not compressed, with the files of a tar archive."""
    try:
        files = _files(source.content)
    except tarfile.TarError:
        raise source.error("the tar archive is cut short or damaged") from None
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def _files(content: bytes) -> dict[str, bytes]:
    """Return the content of an archive's files by path. Of two with one path the later counts, as when unpacked."""
    files = {}
    with tarfile.open(fileobj=io.BytesIO(content), mode="r:", encoding="utf-8", errors="replace") as archive:
        for entry in archive:
            with suppress(KeyError, RecursionError):  # A link to no file of the archive, or to itself.
                stream = archive.extractfile(entry)
                if stream is not None:
                    files[posixpath.normpath(entry.name).lstrip("/")] = stream.read()
        if not content.startswith(_END_MARK, archive.offset):  # Python takes a broken entry for the end.
            raise tarfile.ReadError
    return files
