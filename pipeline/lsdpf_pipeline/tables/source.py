"""What every format's reader is given."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.files.storage import Location
from lsdpf_pipeline.settings import Reading

Holds = Literal["arcs", "nodes", "places"] | None


@dataclass(frozen=True)
class Source:
    """A file or a member of an archive, and what is wanted of it."""

    file: Location
    name: str
    content: bytes  # Decompressed.
    sha256: str  # Of the file as it is stored.
    beside: Callable[[str], bytes | None]  # The content of another file in the same folder, if there is one.
    layer: str | None  # As in FILE:LAYER.
    expected: set[str]  # Folded column names.
    holds: Holds
    costs: tuple[str, ...]  # The columns that a layer of arcs must have.
    reading: Reading
    member: str | None = None

    def __str__(self) -> str:
        return f"{self.file}:{self.member}" if self.member else str(self.file)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self}: {cause}")
