"""What the name of a column of numbers tells of whether it may be a cost. A cost that the user names is never asked."""

import re

_MEASURES = {
    *("cost", "costs", "toll", "price", "penalty", "weight", "factor", "score", "risk", "stress", "insecurity"),
    *("time", "seconds", "minutes", "hours", "length", "dist", "distance", "metres", "meters", "km", "miles", "climb"),
}
# After a measure, only these make a label: `toll_type` is one, and `class_1_time` and `time_ref` are not.
_LABEL_ENDINGS = {"id", "code", "cd", "type", "class", "cat", "category", "version"}
_ENGLISH_IN_ID = r"paid|avoid|grid|skid|valid|rapid|hybrid|solid|humid|fluid|mid|bid"
_THING = r"(osm|object|global|feature|link|edge|arc|way|road|route|street|line|node|seg|segment|zone|type|geo|tl)"
_LABEL = re.compile(
    r"(^|_)([fgou]?id|[gu]uid|key|ref|code|zip|fips|type|class|cat|category)\d*(_|$)"
    r"|(^|_)(version|revision)"
    r"|(code|type|class|node|_cd)$"
    rf"|{_THING}id"
    rf"|(^|_)(?!({_ENGLISH_IN_ID})$)[a-z]+id$"  # As in `PHYSICALID`.
    # `safety_index`, `num_signals` and `crashes_per_year` are amounts.
    rf"|^({_THING}_?)?(no|nr|num|number|index|idx)$"
    r"|^(year|year_built|ver|timestamp|changeset|level_0|zone|taz|clazz|frc)$"
)
# Numbers that hold for every piece of a line: ends, directions, positions, ranks and rates.
_DESCRIBING = re.compile(
    r"(^|_)(u|v|no|nr|num|index|year|dir|[xyz][12]?|lon|lat|lts|per|kph|kmh|mph|aadt)(_|$)"
    r"|^(source|target|from|to)$"
    r"|(one|two)_?way|direct|trafdir|code|type|class|name"
    r"|layer|level|bridge|tunnel|speed|lanes|width|capacity|grade|slope"
)


def is_label(name: str) -> bool:
    """Return whether a name is that of an id, a version or a code. Such a column is never a default cost."""
    words = _snake_case(name).split("_")
    if _MEASURES.intersection(words):
        return words[-1] in _LABEL_ENDINGS
    return bool(_LABEL.search(_snake_case(name)))


def is_measure(name: str) -> bool:
    """Return whether a name says outright that it is a cost, as `length_m` and `TravelTime` do."""
    return not is_label(name) and bool(_MEASURES.intersection(_snake_case(name).split("_")))


def is_amount(name: str) -> bool:
    """Return whether a name may be that of something that adds up along a line, unlike a label, a speed or a rank."""
    return not is_label(name) and not _DESCRIBING.search(_snake_case(name))


def _snake_case(name: str) -> str:
    """Return a name in lower case with `_` between its words: `maxSpeed` and `Max speed` are both `max_speed`."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|\W", "_", name).lower()
