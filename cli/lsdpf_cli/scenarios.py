"""The command `scenario`."""

from typing import Annotated, Any

import lsdpf_pipeline
from lsdpf_cli import flags
from lsdpf_cli.flags import flag, with_options
from lsdpf_cli.notices import suggest


@with_options(
    "costs",
    "decimals",
    "two_way",
    "direction",
    "zones",
    "nodes",
    "turns",
    "graph_columns",
    "crs",
    "encoding",
    "decimal_mark",
    required=("graph",),
)
def scenario(
    out: Annotated[str, flag("FILE.parquet", "The graph to write.")],
    changes: Annotated[
        str | None, flag("FILE", "Rows with a project and an action. [default: what rank proposes]")
    ] = None,
    projects: Annotated[list[str] | None, flag("NAME", "Build only this one; may be repeated.", "--project")] = None,
    default_action: flags.DefaultAction = None,
    skip_unmatched: flags.SkipUnmatched = False,
    **options: Any,
) -> None:
    """Write a graph with some projects built.

    \b
    lsdpf-batch scenario --graph city.parquet --changes plan.gpkg --out planned.parquet

    Of a file from rank, the selected projects are built. The arcs and kilometres that each project matched are printed.
    """
    from lsdpf_cli.printing import print_table

    matched = lsdpf_pipeline.scenario(
        changes=changes,
        out=out,
        projects=projects or None,
        default_action=default_action,
        skip_unmatched=skip_unmatched,
        **options,
    )
    print_table(matched.to_reader(), most_rows=None)
    suggest(f"repeat your run with --graph {out} and another --out, and compare the two runs.")
