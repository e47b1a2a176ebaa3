"""Flags that several commands share. None stands for one that was not given; the pipeline checks the values."""

from typing import Annotated, Any

import typer


def flag(metavar: str, help: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, show_default=False)


def switch(name: str, help: str) -> Any:
    return typer.Option(f"--{name}/--no-{name}", help=help, show_default=False)


Graph = Annotated[str, flag("FILE", "Parquet or CSV with one row per arc.")]
Costs = Annotated[str | None, flag("A,B", "The two cost columns.")]
Decimals = Annotated[str | None, flag("N[,M]", "Decimals to keep of decimal costs.")]
TwoWay = Annotated[bool | None, switch("two-way", "Each row of the graph can be travelled both ways.")]
GraphColumns = Annotated[str | None, flag("A,B", "The graph's source and target columns.")]
Encoding = Annotated[str | None, flag("NAME", "Code page of text files that are not Unicode.")]
DecimalMark = Annotated[str | None, flag(".|,", "The decimal mark, where a text file leaves it open.")]
MaxSnap = Annotated[str | None, flag("METRES", "How far a place may be from a node. [default: 500]")]
MaxCost1 = Annotated[str | None, flag("X", "Keep only routes with at most this cost1.")]
MaxCost2 = Annotated[str | None, flag("Y", "Keep only routes with at most this cost2.")]
MaxDetour = Annotated[str | None, flag("RATIO", "Keep only routes within this ratio to the least cost1.")]

RunFolder = Annotated[str, typer.Argument(metavar="RUN", help="A run folder.", show_default=False)]
RunGraph = Annotated[str | None, flag("FILE", "The run's graph, if it has moved.")]
AllowUnfinished = Annotated[bool, typer.Option("--allow-unfinished", help="Accept a run that lacks some pairs.")]
Crs = Annotated[str | None, flag("EPSG:N", "Coordinate system of files that declare none.")]
