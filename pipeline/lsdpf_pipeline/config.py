"""Options from a TOML file and from the caller, checked and merged."""

import os
import posixpath
import re
import tomllib
from typing import Any

from lsdpf_pipeline.checks import checked
from lsdpf_pipeline.errors import InputError, nearest
from lsdpf_pipeline.files.decoding import to_utf8
from lsdpf_pipeline.files.storage import locate, reading
from lsdpf_pipeline.in_memory import as_source
from lsdpf_pipeline.options import OPTIONS, Options, flag
from lsdpf_pipeline.settings import ZONE_RANGES, Reading

_TABLES = ("graph", "pairs", "origins", "destinations", "nodes", "zones")
_PATHS = (*_TABLES, "out")


def make_options(config: Any = None, **given: Any) -> Options:
    """Options from a config file, overridden by those given that are not None."""
    values = {} if config is None else _read_config(os.fspath(config))
    given = checked_options(**given)
    for chosen, others in (("pairs", ("origins", "destinations")), ("origins", ("pairs",))):
        for name in others if chosen in given else ():
            values.pop(name, None)
    return Options(**values | given)


def make_reading(**given: Any) -> Reading:
    """Return the settings for reading files, from the arguments of a command other than `run`."""
    return Reading(**checked_options(**given))


def checked_options(**given: Any) -> dict[str, Any]:
    """Check each value as the option of its name, and return those that are not None in their usual form."""
    return _clean({name: value for name, value in given.items() if value is not None}, None)


def _clean(values: dict[str, Any], file: str | None) -> dict[str, Any]:
    clean = {}
    for key, value in values.items():
        name = key.replace("-", "_")
        if name not in OPTIONS:
            raise InputError(f"{file + ': ' if file else ''}'{key}' is not an option. {nearest(name, OPTIONS)}")
        clean[name] = checked(
            OPTIONS[name].check,
            as_source(value, name) if name in _TABLES and not file else value,
            f"{file}: {key}" if file else flag(name),
        )
    return clean


def read_toml(path: str) -> dict[str, Any]:

    with reading(path):
        content = locate(path).read()
    try:
        return tomllib.loads(re.sub(r"\r\n?", "\n", to_utf8(content, path).decode()))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


def _read_config(path: str) -> dict[str, Any]:
    """Relative paths in a config file start from its folder, so that cron may start anywhere."""
    values = _clean(read_toml(path), path)
    paths = posixpath if "://" in path else os.path
    for name in _PATHS:
        if name in values and "://" not in values[name] and not _is_no_path(name, values[name]):
            values[name] = paths.join(paths.dirname(path), os.path.expanduser(values[name]))
    return values


def _is_no_path(name: str, value: str) -> bool:
    return name == "zones" and bool(re.fullmatch(f"{ZONE_RANGES}|none", value))
