"""Finding the column of people in a census."""

import re
import unicodedata

from lsdpf_pipeline.tables.delimited import folded
from lsdpf_pipeline.tables.table import Table

USUAL_NAMES = (
    *("population", "pop", "inhabitants", "residents", "people", "persons", "totpop", "poptot", "tot_p"),
    *("einwohner", "einwohnerzahl", "ewz", "bevolkerung", "bevoelkerung", "inwoners", "aantal_inwoners"),
    *("habitants", "habitantes", "poblacion", "pobtot", "populacao", "moradores", "popolazione", "abitanti"),
    *("residenti", "asukkaita", "vaesto", "befolkning", "ludnosc"),
)
_NAME = "|".join(USUAL_NAMES)
_TOTAL = "total|tot|all|resident|count|sum|est|gesamt|insgesamt"
_YEAR = r"(19|20)\d\d|1[01]|2[0-4]"  # Other pairs of digits are more often ages, as in pop_65.
_WITH_TOTAL_OR_YEAR = rf"(({_TOTAL})_?)?({_NAME})(_?({_TOTAL}))?(_?({_YEAR}))?"
DENSITY = r"dens|dicht|km2|sq_?(km|mi)|per_|_ha$"
# Numbers that say something else, by a word of their name or by a part of one.
_OTHER_WORDS = "[fgo]?id|objectid|geoid|cd|no|nr|number|index|zone|tract|zip|year|x|y|z|lon|lat|rate|pct|age|income"
_OTHER_PARTS = "code|fips|area|aland|awater|leng|perim|percent|share|job|employ|work|house|dwell|school|building"
_SOMETHING_ELSE = rf"(^|_)({_OTHER_WORDS})\d*($|_)|{_OTHER_PARTS}|{DENSITY}"
_ADVICE = "Name the column of people with --population-column."


def people_column(table: Table, given: str | None, used: tuple[str, ...]) -> str:
    """Return the column of people: the `given` one, or one with a usual name, or the only numbers that could be it.

    A choice between several is refused. `used` are the columns that say where the rows lie.
    """
    if given is not None:
        return table.need(given)
    names = [table.need(name) for name in table.arrow.column_names if name not in used]
    candidates = _named_like(_NAME, names) or _named_like(_WITH_TOTAL_OR_YEAR, names)
    if not candidates:
        candidates = [name for name in names if _could_be_people(table, name)]
    if not candidates:
        raise table.missing("of people, such as 'population'", _ADVICE)
    if len(candidates) > 1:
        listed = ", ".join(repr(name) for name in candidates[:20])
        raise table.error(f"{len(candidates)} columns could hold its people, among them {listed}. {_ADVICE}")
    return candidates[0]


def _named_like(pattern: str, names: list[str]) -> list[str]:
    return [name for name in names if re.fullmatch(pattern, _plain(name))]


def _could_be_people(table: Table, name: str) -> bool:
    """Tell whether a column holds numbers, and neither its name nor their spelling shows them to be something else."""
    if re.search(_SOMETHING_ELSE, _plain(name)) or not table.holds_numbers(name):
        return False
    return not (table.delimiter and table.holds_codes(name))


def _plain(name: str) -> str:
    """Return a column's name folded, and without its accents."""
    letters = unicodedata.normalize("NFKD", folded(name))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
