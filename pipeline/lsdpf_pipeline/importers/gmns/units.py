"""What `config.csv` says of units and coordinates, and whether the links' own lines bear it out."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.importers.gmns.package import find_column, need_column
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.tables.table import Table
from lsdpf_pipeline.tables.words import plain_words
from lsdpf_pipeline.units import FOOT, HOUR, KILOMETRE, LENGTH_UNITS, METRE, MILE, SECOND, Unit, unit_named

_AN_HOUR = rf"( ?/ ?| per | an )({HOUR.spellings})"
_A_SECOND = rf"( ?/ ?| per | a )({SECOND.spellings})"
_KILOMETRES_AN_HOUR = Unit("km/h", KILOMETRE.size / 3600, rf"kph|kmh|kmph|({KILOMETRE.spellings}){_AN_HOUR}")
_MILES_AN_HOUR = Unit("mph", MILE.size / 3600, rf"mph|({MILE.spellings}){_AN_HOUR}")
_SPEED_UNITS = (
    _KILOMETRES_AN_HOUR,
    _MILES_AN_HOUR,
    Unit("m/s", METRE.size, rf"mps|({METRE.spellings}){_A_SECOND}"),
    Unit("ft/s", FOOT.size, rf"fps|({FOOT.spellings}){_A_SECOND}"),
)

# A unit fits if the median link is between these times as long as its line, which may cut the corners.
_SHORTEST_FIT = 0.87
_LONGEST_FIT = 1.38
# A stated unit gives way to one that fits only where it is off by more than this, as no winding road explains.
_PLAINLY_WRONG = 2.5


class Config(NamedTuple):
    """What a network says of itself. Each is None where it says nothing."""

    table: Table | None = None
    length_unit: Unit | None = None
    speed_unit: Unit | None = None
    crs: str | None = None
    currency: str | None = None


def read_config(table: Table | None) -> Config:
    """Read the table `config`, if there is one. A unit that is not known is refused."""
    if table is None:
        return Config()
    if len(table) > 1:
        raise table.error(f"it has {len(table):,} rows, and must have one")
    crs = _setting(table, "crs")
    if crs and (code := re.fullmatch(r"(\d+)([.,]0+)?", crs)):
        crs = f"EPSG:{code.group(1)}"
    return Config(
        table=table,
        length_unit=_unit(table, "long_length", LENGTH_UNITS),
        speed_unit=_unit(table, "speed", _SPEED_UNITS),
        crs=crs,
        currency=_setting(table, "currency"),
    )


def _setting(table: Table, column: str) -> str | None:
    """Return the text in a column of the only row, or None if there is none."""
    name = find_column(table, column)
    if name is None or pa.types.is_nested(table.arrow[name].type):
        return None
    value = table.arrow[name][0].as_py()
    if value is None or str(value).strip().lower() in ("", "nan", "na"):
        return None
    return str(value).strip()


def _unit(table: Table, column: str, units: tuple[Unit, ...]) -> Unit | None:
    """Return the one of these units that a setting names, or None if it is empty."""
    text = _setting(table, column)
    if text is None:
        return None
    named = unit_named(plain_words(text), units)
    if named is not None:
        return named
    symbols = ", ".join(unit.symbol for unit in units)
    raise table.fault(need_column(table, column), f"not a known unit ({symbols})", [0])


def length_unit(config: Config, links: Table, lengths: np.ndarray, line_metres: np.ndarray) -> Unit | None:
    """Return the unit of the links' lengths, or None if nothing tells it. Both arrays are by link, and may have NaN.

    The lines are a check on the stated unit: several of the standard's own examples state miles and hold feet.
    """
    stated = config.length_unit
    if np.isnan(lengths).all():
        return stated or METRE
    is_telling = (lengths > 0) & (line_metres > 0)
    if not is_telling.any():
        return stated
    units_per_metre = float(np.median(lengths[is_telling] / line_metres[is_telling]))
    fitting = next((unit for unit in LENGTH_UNITS if _fits(units_per_metre * unit.size)), None)

    if stated is None or config.table is None:
        if fitting is not None:
            log.info(
                "%s: no config.csv gives the unit of 'length'. It fits the lines as %s.", links.file, fitting.symbol
            )
        return fitting
    if fitting is stated:
        return stated
    stretch = units_per_metre * stated.size
    finding = (
        f"{config.table.file} says that lengths are in {stated.symbol}, "
        f"but the links would then be {stretch:,.4g} times as long as their lines"
    )
    if fitting is not None and max(stretch, 1 / stretch) > _PLAINLY_WRONG:
        log.warning("%s. They are read as %s, which fits.", finding, fitting.symbol)
        return fitting
    log.warning("%s. They are read as stated: check 'long_length' and 'crs'.", finding)
    return stated


def _fits(stretch: float) -> bool:
    return _SHORTEST_FIT <= stretch <= _LONGEST_FIT


def speed_unit(config: Config, links: Table, of_lengths: Unit) -> Unit:
    """Return the stated unit of speed, or else the one that goes with the unit of the lengths."""
    if config.speed_unit is not None:
        return config.speed_unit
    unit = _KILOMETRES_AN_HOUR
    if of_lengths in (FOOT, MILE):
        unit = _MILES_AN_HOUR
    log.warning("%s: no config.csv gives the unit of 'free_speed', so it is taken as %s.", links.file, unit.symbol)
    return unit
