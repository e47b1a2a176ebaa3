"""What every format's reader is given."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.files.storage import Location
from lsdpf_pipeline.settings import Reading

Holds = Literal["arcs", "nodes", "places"] | None


@dataclass(frozen=True)
class Wanted:
    """What the caller looks for in a file. It tells which line is the header, and which layer is meant."""

    columns: set[str]  # The folded names of columns that the table may have.
    holds: Holds  # What the rows are. None for any other table, such as one of pairs.
    costs: tuple[str, ...]  # The columns that a layer of arcs must have.


@dataclass(frozen=True)
class Source:
    """A file or a member of an archive, and what is wanted of it.

    A geodatabase is a folder. It has no `content`, and `beside` and `siblings` give the files in it.
    """

    file: Location
    name: str  # Of the file or the member, without its folder.
    content: bytes  # Decompressed.
    sha256: str  # Of the file as it is stored.
    beside: Callable[[str], bytes | None]  # The content of another file in the same folder, if there is one.
    siblings: Callable[[], list[str]]  # The names of the other files in that folder.
    layer: str | None  # As in FILE:LAYER.
    wanted: Wanted
    reading: Reading
    member: str | None = None  # Its path inside `file`, if that is an archive.

    def __str__(self) -> str:
        if self.member:
            return f"{self.file}:{self.member}"
        return str(self.file)

    def error(self, cause: str) -> InputError:
        """Return an error that names this file or member, for the caller to raise."""
        return InputError(f"{self}: {cause}")
