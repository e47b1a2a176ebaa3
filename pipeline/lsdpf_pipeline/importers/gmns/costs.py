"""The links' length, time and toll, and what the graph notes of them."""

import math
from dataclasses import dataclass, field

import numpy as np
import shapely

from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.importers.gmns.links import Links, optional_amounts
from lsdpf_pipeline.importers.gmns.package import find_column
from lsdpf_pipeline.importers.gmns.units import Config, length_unit, speed_unit
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.tables.polylines import Polylines
from lsdpf_pipeline.tables.table import Table
from lsdpf_pipeline.units import Unit

LENGTH = "length"
TIME = "free_flow_time"
TOLL = "toll"
_TIME_DECIMALS = 3
_SLOWER_THAN_TRAFFIC = ("walk", "bike", "bicycle", "pedestrian", "foot", "cycle")


@dataclass
class LinkCosts:
    """The columns that may be costs, by link. The other fields are the graph's notes on them, by name."""

    columns: dict[str, np.ndarray]
    units: dict[str, str] = field(default_factory=dict)
    decimals: dict[str, int] = field(default_factory=dict)  # More than the values show, for a part of a link.


def read_costs(links: Links, is_open: np.ndarray, lines: np.ndarray | None, config: Config) -> LinkCosts:
    """Return the links' lengths in the file's own unit, their seconds at `free_speed`, and their tolls."""
    table = links.table
    given = optional_amounts(table, LENGTH)
    line_metres = _line_metres(lines, len(links))
    unit = length_unit(config, table, given, line_metres)
    lengths = _with_measured(table, given, is_open, line_metres, unit)

    costs = LinkCosts(columns={LENGTH: lengths})
    if unit is None:
        log.warning(
            "%s: the unit of 'length' is not known, so the graph has no times. Give it in config.csv as 'long_length'.",
            table.file,
        )
    else:
        _note_length_unit(costs, unit, lengths[is_open])
        speeds = _speeds(table)
        if not np.isnan(speeds[is_open]).all():
            metres_a_second = speeds * speed_unit(config, table, unit).size
            costs.columns[TIME] = (lengths * unit.size / metres_a_second).round(_TIME_DECIMALS)
            costs.units[TIME] = "s"
            costs.decimals[TIME] = _TIME_DECIMALS
    if find_column(table, TOLL):
        costs.columns[TOLL] = np.nan_to_num(optional_amounts(table, TOLL))
        if config.currency:
            costs.units[TOLL] = config.currency
    return costs


def _line_metres(lines: np.ndarray | None, link_count: int) -> np.ndarray:
    """Return the length of each link's line, or NaN where it has none."""
    metres = np.full(link_count, np.nan)
    if lines is not None:
        has_line = ~shapely.is_missing(lines)
        metres[has_line] = Polylines.of_shapes(lines[has_line]).metres
    return metres


def _with_measured(
    table: Table, given: np.ndarray, is_open: np.ndarray, line_metres: np.ndarray, unit: Unit | None
) -> np.ndarray:
    """Return the given lengths, with that of its line for each open link that has none."""
    is_lacking = is_open & np.isnan(given)
    if not is_lacking.any():
        return given
    is_unmeasured = is_lacking & np.isnan(line_metres)
    if is_unmeasured.any():
        raise table.error(f"{_lacking(table, is_unmeasured)}, and no positions in degrees to measure it by")
    if unit is None:
        raise table.error(f"{_lacking(table, is_lacking)}. To have it measured, give 'long_length' in config.csv.")
    log.info("%s: %s. It is measured along their lines, in %s.", table.file, _lacking(table, is_lacking), unit.symbol)
    decimals = _decimals_of_a_metre(unit)
    measured = np.maximum((line_metres / unit.size).round(decimals), 10.0**-decimals)
    return np.where(is_lacking, measured, given)


def _lacking(table: Table, is_lacking: np.ndarray) -> str:
    count = counted(int(is_lacking.sum()), "link")
    return f"there is no 'length' for {count}, the first at {table.place(int(is_lacking.argmax()))}"


def _decimals_of_a_metre(unit: Unit) -> int:
    """Return the fewest decimals in which a unit tells each metre."""
    return max(0, math.ceil(math.log10(unit.size)))


def _note_length_unit(costs: LinkCosts, unit: Unit, lengths: np.ndarray) -> None:
    """Note the unit, and enough decimals for part of a link."""
    costs.units[LENGTH] = unit.symbol
    decimals = _decimals_of_a_metre(unit)
    if (lengths.round(decimals) == lengths).all():
        costs.decimals[LENGTH] = decimals


def _speeds(table: Table) -> np.ndarray:
    """Return each link's `free_speed`, or NaN. One that cannot be read is no reason to refuse the lengths."""
    try:
        speeds = optional_amounts(table, "free_speed")
    except InputError as error:
        log.warning("%s. The graph has no times.", error)
        return np.full(len(table), np.nan)
    return np.where(speeds > 0, speeds, np.nan)


def default_costs(table: Table, costs: LinkCosts, is_open: np.ndarray, use_name: str | None) -> list[str]:
    """Return the graph's two costs, and tell the user. The second is the time, the toll or the length again."""
    second = LENGTH
    reason = ""
    if use_name in _SLOWER_THAN_TRAFFIC:
        if TIME in costs.columns:
            reason = f" '{TIME}' is at each link's 'free_speed', which on a road is that of motor traffic."
    else:
        has_no_time = is_open & np.isnan(costs.columns.get(TIME, np.nan))
        if not has_no_time.any():
            second = TIME
        elif TOLL in costs.columns and costs.columns[TOLL][is_open].any():
            second = TOLL
        if TIME in costs.columns and has_no_time.any():
            count = counted(int(has_no_time.sum()), "link")
            reason = f" There is no 'free_speed' for {count}, the first at {table.place(int(has_no_time.argmax()))}."

    if second == LENGTH:
        log.info(
            "Both costs are %s, so each front is the one shortest route.%s `run --costs A,B` chooses others.",
            _with_unit(costs, LENGTH),
            reason,
        )
    else:
        log.info("The costs are %s and %s.%s", _with_unit(costs, LENGTH), _with_unit(costs, second), reason)
    return [LENGTH, second]


def _with_unit(costs: LinkCosts, name: str) -> str:
    if name in costs.units:
        return f"'{name}' ({costs.units[name]})"
    return f"'{name}'"
