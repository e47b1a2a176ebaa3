"""The names of projects, which people spell in more than one way."""

import re
import unicodedata
from collections import defaultdict

from lsdpf_pipeline.scenarios.remarks import Remarks

_INVISIBLE = re.compile(
    "[\u00ad\u200b\u200e\u200f\u2060\ufeff]"
)  # Soft hyphens, spaces of no width, marks of direction.


def as_printed(name: str) -> str:
    """Return what the names that print alike have in common: plain single spaces, and one encoding of accents."""
    visible = _INVISIBLE.sub("", unicodedata.normalize("NFC", name))
    return " ".join(visible.split())


def with_one_spelling(names: list[str], is_recorded: list[bool], remarks: Remarks) -> list[str]:
    """Return each row's project, with one spelling for the names that print alike. Warn of those that nearly do.

    A row that `is_recorded` keeps its name, as `propose` takes names from the map and gives no two projects the same.
    """
    recorded = dict.fromkeys(name for name, is_kept in zip(names, is_recorded, strict=True) if is_kept)
    spellings = defaultdict(list)  # By the name as printed.
    for name in recorded | dict.fromkeys(names):
        spellings[as_printed(name)].append(name)

    chosen: dict[str, str] = {}
    for printed, alike in spellings.items():
        best = alike[0]
        if printed in alike and best not in recorded:
            best = printed
        chosen |= {name: best for name in alike if name not in recorded}
    names = [chosen.get(name, name) for name in names]
    _warn_of_twins(names, is_recorded, remarks)
    return names


def _warn_of_twins(names: list[str], is_recorded: list[bool], remarks: Remarks) -> None:
    """Warn at the first row of each project whose name is an earlier one's but for letter case, which may be meant."""
    first_rows: dict[str, int] = {}  # By name.
    for row, name in enumerate(names):
        first_rows.setdefault(name, row)
    first_twins: dict[str, int] = {}  # By folded name, the first row.
    for name, row in first_rows.items():
        twin = first_twins.setdefault(unicodedata.normalize("NFKC", as_printed(name)).casefold(), row)
        if twin != row and not (is_recorded[row] and is_recorded[twin]):
            remarks.warn(row, f"it is another project than '{names[twin]}'; spell them alike if they are one")
