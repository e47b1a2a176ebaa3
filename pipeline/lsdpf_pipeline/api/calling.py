"""What the public functions share."""

import functools
import inspect
import json
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

from lsdpf_pipeline.errors import InputError, nearest
from lsdpf_pipeline.messages import show_in_notebook, showing_in_notebooks
from lsdpf_pipeline.options import OPTIONS

if TYPE_CHECKING:
    import pyarrow as pa

    from lsdpf_pipeline.files.storage import Location
    from lsdpf_pipeline.pages.rendering import Page

Names = str | Sequence[str]  # Of columns: "a,b" or ["a", "b"].
Crs = Any  # "EPSG:32632", 32632 or a pyproj.CRS.
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def public(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Wrap a public function, so that it checks its keywords, shows messages in notebooks and has whole help.

    A misspelt keyword is bad input like any other, and a keyword may have the flag's hyphens.
    """
    parameters = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def checked(*args: Any, **keywords: Any) -> Result:
        keywords = {key.replace("-", "_"): value for key, value in keywords.items()}
        for key in keywords:
            if key not in parameters:
                raise InputError(f"'{key}' is not an option. {nearest(key, parameters)}")
        with showing_in_notebooks():
            return function(*args, **keywords)

    checked.__doc__ = _with_help_of_options(function.__doc__ or "", parameters)
    return checked


def _with_help_of_options(docstring: str, parameters: list[str]) -> str:
    """Add to a docstring's `Args` the help of each parameter that is an option of a run, unless it has its own."""
    text = inspect.cleandoc(docstring)
    for name in parameters:
        if name not in OPTIONS or f"\n    {name}:" in text:
            continue
        option = OPTIONS[name]
        if "\nArgs:" not in text:
            text += "\n\nArgs:"
        usage = f"--{name.replace('_', '-')} {option.metavar}".rstrip()
        text += f"\n    {name}: {option.help} As in {usage}."
        if option.default:
            text += f" Default: {option.default}."
    return text


def options_among(arguments: dict[str, Any]) -> dict[str, Any]:
    """Return those of a function's `locals()` that are options of a run."""
    return {name: value for name, value in arguments.items() if name in OPTIONS}


def names_in(given: str | Iterable[str] | None) -> list[str]:
    """Return the names of columns that were given in a list, or in one text with commas."""
    if isinstance(given, str):
        return [name.strip() for name in given.split(",")]
    return list(given or ())


def deliver_page(page: "Page", file: "Location | None") -> None:
    """Write a page to `file`, or with none show it in the notebook."""
    from lsdpf_pipeline.pages.rendering import write_page

    if file is None:
        show_in_notebook(page)
    else:
        write_page(file, page)


def for_geopandas(table: "pa.Table") -> "pa.Table":
    """Mark a column of WKB named `geometry` as GeoArrow. All of ours are in longitude and latitude."""
    import pyarrow as pa

    position = table.schema.get_field_index("geometry")
    if position < 0:
        return table
    field = table.schema.field(position)
    if field.type not in (pa.binary(), pa.large_binary()):
        return table
    marks = {"ARROW:extension:name": "geoarrow.wkb", "ARROW:extension:metadata": json.dumps({"crs": "EPSG:4326"})}
    return table.set_column(position, field.with_metadata(marks), table.column(position))
