"""Results on standard output."""

import sys
import textwrap
from typing import Any

import pyarrow as pa

from lsdpf_pipeline.files.output import write_csv
from lsdpf_pipeline.messages import approximation

_ALL_DIGITS = 15
_SCREENFUL = 100  # Rows.
_TITLE_WIDTH = 12
_TEXT_WIDTH = 100


def print_table(batches: pa.RecordBatchReader, most_rows: int | None = _SCREENFUL, digits: int = _ALL_DIGITS) -> None:
    """Print a table: whole as CSV into a pipe or a file, and aligned on a terminal.

    A terminal gets at most `most_rows`, and numbers with `digits` significant digits.
    """
    if sys.stdout.isatty():
        _print_aligned(batches, most_rows, digits)
    else:
        _print_csv(batches)


def _print_csv(batches: pa.RecordBatchReader) -> None:
    """Write a table to standard output as CSV, and stop quietly if its reader goes away, as `| head` does."""
    try:
        sys.stdout.flush()
        write_csv(sys.stdout.buffer, batches.schema, batches)
        sys.stdout.flush()
    except BrokenPipeError:
        sys.stdout = None  # Or Python would complain as it flushes it on exit.


def _print_aligned(batches: pa.RecordBatchReader, most_rows: int | None, digits: int) -> None:
    """Print a table in aligned columns. Rows beyond `most_rows` are only counted; None shows them all."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD)
    for column in batches.schema:
        is_numeric = pa.types.is_integer(column.type) or pa.types.is_floating(column.type)
        table.add_column(Text(column.name), justify="right" if is_numeric else "left", overflow="fold")

    left_out = 0
    for batch in batches:
        shown = batch
        if most_rows is not None:
            shown = batch.slice(0, most_rows - table.row_count)
        left_out += len(batch) - len(shown)
        columns = [column.to_pylist() for column in shown.columns]
        for row in zip(*columns, strict=True):
            cells = [Text(_cell(value, digits)) for value in row]
            table.add_row(*cells)

    Console().print(table)
    if left_out:
        print(f"... and {left_out:,} more rows; --out or a pipe takes them all.")


def _cell(value: Any, digits: int) -> str:
    """Return a value as the text of a cell. Null is empty, and what a terminal cannot print is escaped."""
    if value is None:
        return ""
    if isinstance(value, float):
        return _number(value, digits)
    text = str(value)
    if text.isprintable():
        return text
    return repr(text)


def _number(value: float, digits: int) -> str:
    """Return a number with so many significant digits, or with more where its whole part needs them."""
    whole_digits = len(f"{abs(value):.0f}")
    kept = min(max(digits, whole_digits), _ALL_DIGITS)
    return f"{value:.{kept}g}"


def print_summary(figures: dict[str, Any]) -> None:
    """Print the figures of `Run.summary` for a person to read, leaving out the sections that have nothing to say."""
    _print_section("Pairs", _pairs_lines(figures))
    _print_section("Status", [f"{count:,} {status}" for status, count in figures["statuses"].items() if count])
    if figures["approximate"]:
        _print_section("Tolerance", textwrap.wrap(approximation(figures["epsilon"]), _TEXT_WIDTH))
    if figures["plan"]:
        _print_section("Plan", [figures["plan"]])
    times = f"{figures['preparation_seconds']:,.1f} s preparing, {figures['solve_seconds']:,.1f} s solving"
    _print_section("Time", [times])
    _print_section("Front size", _front_size_lines(figures["front_size"]))
    _print_section("Per pair", _per_pair_lines(figures["per_pair"]))
    workers = [f"{row['worker']}: {row['pairs']:,} pairs, {row['seconds']:,.1f} s" for row in figures["workers"]]
    _print_section("Workers", workers)
    _print_section("Trade-off", _trade_off_lines(figures))


def _print_section(title: str, lines: list[str]) -> None:
    """Print these lines indented, with the title in the margin of the first. With no lines, print nothing."""
    margin = title
    for line in lines:
        print(margin.ljust(_TITLE_WIDTH) + line)
        margin = ""


def _pairs_lines(figures: dict[str, Any]) -> list[str]:
    """Say how many pairs a summary's run has, whether all are done, and whether another run is to replace it."""
    if figures["complete"]:
        lines = [f"{figures['pairs']:,} (complete)"]
    else:
        lines = [f"{figures['pairs']:,} (UNFINISHED, {figures['pairs_done']:,} done)"]
    if figures["being_replaced"]:
        lines.append("a run that will replace this one is unfinished")
    return lines


def _front_size_lines(sizes: dict[str, Any]) -> list[str]:
    """Describe a summary's `front_size`, unless the run has no points."""
    if not sizes["total"]:
        return []
    return [
        f"mean {sizes['mean']:,.1f}, median {sizes['median']:,.10g}, from {sizes['min']:,} to {sizes['max']:,}; "
        f"{sizes['total']:,} points in all"
    ]


def _per_pair_lines(means: dict[str, Any]) -> list[str]:
    """Describe a summary's `per_pair`, the mean work for a pair, unless it has no figures."""
    if means["labels_explored"] is None:
        return []
    return [
        f"first phase {means['first_phase_ms']:,.3f} ms, second phase {means['second_phase_ms']:,.3f} ms",
        f"{means['labels_explored']:,.0f} labels; tree cache hit rate {means['tree_cache_hit_rate']:.0%}",
    ]


def _trade_off_lines(figures: dict[str, Any]) -> list[str]:
    """Say for each row of a summary's `trade_off` how much of another cost a detour in cost1 saves."""
    cost1_name = figures["costs"][0]
    return [
        f"up to {row['detour_percent']}% more {cost1_name} saves a median "
        f"{row['median_saving']:.1%} of {row['cost']} (mean {row['mean_saving']:.1%})"
        for row in figures["trade_off"]
    ]
