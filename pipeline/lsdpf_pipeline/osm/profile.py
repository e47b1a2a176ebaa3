"""The cycling profile: ours, with a user's changes laid over it."""

import os
from pathlib import Path
from typing import Any

from lsdpf_pipeline.checks import checked, number, one_of
from lsdpf_pipeline.config import read_toml
from lsdpf_pipeline.errors import InputError, nearest
from lsdpf_pipeline.files.storage import PathLike
from lsdpf_pipeline.messages import log

Profile = dict[str, Any]

# In place of a factor on the speed, for a rough way.
WALK = "walk"
CLOSED = "closed"
# By tag for rough ways, its section of the profile.
ROUGH_SECTIONS = {key: key.replace(":", "_") for key in ("sac_scale", "mtb:scale", "smoothness", "tracktype")}

_SECTIONS_OF_PLACES = ("opportunities", "counting")
# The sections to which a user may add keys, each with a value of the type that they take.
_OPEN_SECTIONS = {"opportunities.": [], "counting.same_name_m.": 0, "counting.no_name_m.": 0}
_LEFT_OUT = False  # In place of the coefficient of a kind of way.
_RARER_HIGHWAYS = ("corridor", "platform", "construction", "elevator", "bus_guideway", "raceway")
_LINKS = tuple(f"{road}_link" for road in ("motorway", "trunk", "primary", "secondary", "tertiary"))
# By section or by key, where not every number makes sense.
_LIMITS: dict[str, tuple[float, float]] = {
    "time.riding_kmh": (0.1, 200),
    "time.walking_kmh": (0.1, 200),
    "kmh.": (0.1, 200),
    "surface.": (0.01, 10),
    "slope.": (0.01, 100),
    "slope.walking_up_10": (1, 100),
    "elevation.smooth_m": (0, 500),
    "counting.same_name_m.": (0, 1000),
    "counting.no_name_m.": (0, 1000),
}
_USUAL_LIMITS = (0, 10**6)
_ASSUMED_NUMBERS = {
    "kmh": number(1, 200),
    "lanes": number(1, 20, whole=True),
    "aadt": number(0, 10**6),
    "cycle_lane_m": number(0, 10),
}


def load_profile(path: PathLike | None, rider: str | None = None) -> Profile:
    """Return what `load_whole_profile` does, but only the sections that bear on a graph, which stores them."""
    profile = load_whole_profile(path, rider)
    return {name: section for name, section in profile.items() if name not in _SECTIONS_OF_PLACES}


def load_whole_profile(path: PathLike | None, rider: str | None = None) -> Profile:
    """Return our cycling profile for a rider, with any changes in the TOML file at `path`, and defaults filled in."""
    profile = _our_profile()
    if rider is not None:
        riders = _our_file("riders.toml")
        rider = checked(one_of(*riders), rider, "--rider")
        _lay_over(profile, riders[rider], file_prefix="riders.toml: ", section="")
    if path is not None:
        changes = read_toml(os.fspath(path))
        _lay_over(profile, changes, file_prefix=f"{path}: ", section="")
    _fill_in_defaults(profile)

    kinds = profile["highway"]
    for key in ("need_permission", "walked"):
        unknown_kinds = set(profile["access"][key]) - set(kinds)
        for kind in sorted(unknown_kinds):
            log.warning("%s: '%s' in access.%s is no kind of way. %s", path, kind, key, nearest(kind, kinds))
    return profile


def _our_profile() -> Profile:
    """Read our profile, and add a key for each other kind of way that a user may give a coefficient or a speed.

    A value that `_fill_in_defaults` is to give is None.
    """
    profile = _our_file("cycling.toml")
    rarer_kinds = dict.fromkeys(_RARER_HIGHWAYS, _LEFT_OUT)
    profile["highway"] = rarer_kinds | dict.fromkeys(_LINKS) | profile["highway"]
    profile["kmh"] = dict.fromkeys(profile["highway"]) | profile["kmh"]
    profile["stress"]["slow_kmh"] = None  # It stays so unless a user sets it.
    for link in _LINKS:
        profile["assumed"][link] = dict.fromkeys(profile["assumed"]["road"])
    return profile


def _our_file(name: str) -> dict[str, Any]:
    """Read one of the TOML files that are installed with the package."""
    file = Path(__file__).with_name(name)
    if not file.exists():  # This is the source tree, and not an installed package.
        file = Path(__file__).parents[3] / "configs" / name
    return read_toml(str(file))


def _fill_in_defaults(profile: Profile) -> None:
    """Give a `_link` road what it lacks from its main road, and any kind still without a speed the usual one."""
    coefficients = profile["highway"]
    for link in _LINKS:
        if coefficients[link] is None:
            coefficients[link] = coefficients[link.removesuffix("_link")]
        assumed = profile["assumed"][link]
        for key, of_main_road in profile["assumed"][link.removesuffix("_link")].items():
            if assumed[key] is None:
                assumed[key] = of_main_road

    speeds = profile["kmh"]
    for kind in speeds:
        if speeds[kind] is None:
            speeds[kind] = speeds[kind.removesuffix("_link")]
        if speeds[kind] is None:
            speeds[kind] = profile["time"]["riding_kmh"]


def _lay_over(base: Profile, changes: Profile, file_prefix: str, section: str) -> None:
    """Check a user's changes to a profile, or to one section of it, and write them into `base`.

    `file_prefix` begins each message. `section` is the section's name with a dot, or "" at the top.
    """
    for key, value in changes.items():
        name = f"{file_prefix}{section}{key}"
        if section in _OPEN_SECTIONS:
            base.setdefault(key, _OPEN_SECTIONS[section])
        if key not in base:
            raise InputError(f"{file_prefix}'{section}{key}' is not a setting. {nearest(key, base)}")
        if isinstance(base[key], dict):
            if not isinstance(value, dict):
                raise InputError(f"{name} must be a section")
            _lay_over(base[key], value, file_prefix, section=f"{section}{key}.")
        elif isinstance(base[key], list):
            if not (isinstance(value, list) and all(isinstance(item, str) for item in value)):
                raise InputError(f"{name} must be a list of words in quotes")
            base[key] = value
        else:
            base[key] = _checked_value(value, section, key, name)


def _checked_value(value: Any, section: str, key: str, name: str) -> Any:
    """Return a setting that is no section or list, if it makes sense for its key. Messages call it `name`."""
    if section == "highway." and value is _LEFT_OUT:
        return value
    if section.removesuffix(".") in ROUGH_SECTIONS.values():
        is_factor = type(value) in (int, float) and 0.01 <= value <= 1
        if not is_factor and value not in (WALK, CLOSED):
            raise InputError(f'{name} must be a number from 0.01 to 1, "{WALK}" or "{CLOSED}"')
        return value
    if section.startswith("assumed."):
        if key in _ASSUMED_NUMBERS:
            return checked(_ASSUMED_NUMBERS[key], value, name)
        if not isinstance(value, bool):
            raise InputError(f"{name} must be true or false")
        return value
    section_limits = _LIMITS.get(section, _USUAL_LIMITS)
    least, most = _LIMITS.get(section + key, section_limits)
    return checked(number(least, most), value, name)
