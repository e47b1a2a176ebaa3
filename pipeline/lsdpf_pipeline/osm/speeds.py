"""A way's speed limit, from a number or from the name of a zone."""

import re
from functools import lru_cache

from lsdpf_pipeline.osm.access import Tags

_KMH_PER_MPH = 1.609344
_MPH_COUNTRIES = ("gb", "uk", "us")
# Outside towns the law differs by country too, but every such limit is fast.
_ZONES = {
    "walk": 7,
    "living_street": 20,
    "bicycle_road": 30,
    "cyclestreet": 30,
    "urban": 50,
    "nsl_restricted": 50,
    "rural": 90,
    "national": 90,
    "nsl_single": 95,
    "trunk": 100,
    "motorroad": 100,
    "expressway": 100,
    "nsl_dual": 115,
    "motorway": 120,
    "none": 130,
}
_URBAN = {"be-bru": 30, "ph": 40, "by": 60, "ru": 60, "za": 60}
_NUMBER = re.compile(r"(?:zone:?)?(?P<number>\d{1,3}(?:\.\d+)?)\s*(?P<unit>mph|km/?h|kph)?")


def speed_limit(tags: Tags, direction: str) -> float | None:
    """Return the speed limit in km/h, from the most telling tag that gives one; or None."""
    values = [tags[key] for key in (f"maxspeed:{direction}", "maxspeed", "zone:maxspeed") if key in tags]
    # These also hold remarks such as "sign" or a survey's year. Only COUNTRY:ZONE is a limit.
    for key in ("maxspeed:type", "source:maxspeed", "zone:traffic"):
        if ":" in tags.get(key, ""):
            values.append(tags[key])

    for value in values:
        limit = _highest_limit(value)
        if limit is not None:
            return limit
    return None


@lru_cache(1024)
def _highest_limit(value: str) -> float | None:
    """Return the highest limit above 0, in km/h, that a tag's value states; or None. `;` or `|` parts several."""
    limits = []
    for part in re.split(r"[;|]", value.lower()):
        limit = _one_limit(part.strip())
        if limit:
            limits.append(limit)
    return max(limits, default=None)


def _one_limit(text: str) -> float | None:
    """Return the km/h of one limit in lower case, such as "50", "20 mph", "de:zone30" or "fr:urban"; or None."""
    country = ""
    limit = text
    if ":" in text:
        country, limit = text.split(":", 1)

    match = _NUMBER.fullmatch(limit)
    if match:
        number = float(match["number"])
        counts_in_miles = country.partition("-")[0] in _MPH_COUNTRIES  # "gb-sct" is in "gb".
        if match["unit"] == "mph" or (match["unit"] is None and counts_in_miles):
            # To the sign that means the same elsewhere: 20 mph is a 30 zone, though it is 32.2 km/h.
            return 5 * round(number * _KMH_PER_MPH / 5)
        return number

    zone = limit.split(":")[-1]
    if zone == "urban" and country in _URBAN:
        return _URBAN[country]
    return _ZONES.get(zone)
