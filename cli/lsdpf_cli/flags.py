"""How commands get their flags. None stands for one that was not given; the pipeline checks the values."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from lsdpf_pipeline import checks
from lsdpf_pipeline.options import OPTIONS
from lsdpf_pipeline.options import flag as flag_name

Command = Callable[..., None]

_LONGER_THAN_ANY_SUMMARY = 1000
_ORDER = (
    "demo",
    "import",
    "places",
    "pairs",
    "run",
    "route",
    "summary",
    "query",
    "access",
    "export",
    "report",
    "scenario",
    "compare",
    "propose",
    "rank",
)


def flag(metavar: str, help: str, *names: str) -> Any:
    """Declare a flag that takes a value. It is spelt as its parameter is, unless `names` spell it otherwise."""
    return typer.Option(*names, metavar=metavar, help=help, show_default=False)


def map_argument(page: str | None) -> str | bool:
    """Return the pipeline's `map` argument for the value of --map: the file's name, or False for no map."""
    if not page:
        return False
    return page


def with_options(*names: str, required: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """Give a command a flag for each of these options of a run, in the order in which `Options` declares them.

    The command's last parameter, `**options`, takes their values. Typer reads a command's signature, so
    that parameter is replaced there by one for each option.
    """

    def decorate(command: Command) -> Command:
        *parameters, _options = inspect.signature(command).parameters.values()
        for name in OPTIONS:
            if name in names or name in required:
                parameters.append(_parameter(name, required=name in required))
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return command

    return decorate


def _parameter(name: str, required: bool) -> inspect.Parameter:
    """Return the parameter from which Typer makes the flag of a run's option: a switch, or one that takes text."""
    option = OPTIONS[name]
    spelling = flag_name(name)
    value_type: Any = str | None
    if option.check is checks.switch:
        spelling = f"{spelling}/--no-{spelling.removeprefix('--')}"
        value_type = bool | None
    help = option.help
    if option.default:
        help += f" [default: {option.default}]"
    declared = typer.Option(
        spelling, metavar=option.metavar or None, help=help, show_default=False, rich_help_panel=option.group
    )
    parameter = inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=Annotated[value_type, declared])
    if required:
        return parameter
    return parameter.replace(default=None)


class Grouped(TyperCommand):
    """A command whose help has headings. Typer offers those only through Rich, which is slow to import."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Write the help's lines on the flags, each under the heading of its group or else under "Options"."""
        lines_by_title: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            line = parameter.get_help_record(ctx)
            if line:
                title = getattr(parameter, "rich_help_panel", None) or "Options"
                lines_by_title.setdefault(title, []).append(line)
        for title, lines in lines_by_title.items():
            with formatter.section(title):
                formatter.write_dl(lines)


class InOrderOfUse(TyperGroup):
    """A group whose help lists the commands as a study goes through them."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """Write the help's lines on the commands, each with its whole summary however narrow the terminal."""
        names = [name for name in _ORDER if name in self.commands]
        names += [name for name in self.commands if name not in _ORDER]
        lines = [(name, self.commands[name].get_short_help_str(limit=_LONGER_THAN_ANY_SUMMARY)) for name in names]
        with formatter.section("Commands"):
            formatter.write_dl(lines)


RunFolder = Annotated[str, typer.Argument(metavar="RUN", help="A run folder.", show_default=False)]
RunGraph = Annotated[str | None, flag("FILE", "The run's graph, if it has moved.")]
DefaultAction = Annotated[str | None, flag("ACTION", "The action of rows of --changes that have none.")]
SkipUnmatched = Annotated[
    bool, typer.Option("--skip-unmatched", help="Leave out rows of --changes that match no street.")
]
AllowUnfinished = Annotated[bool, typer.Option("--allow-unfinished", help="Accept a run that lacks some pairs.")]
