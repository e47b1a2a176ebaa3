"""The values of a new link's columns, before links/values.py adds its hills and crossings."""

import numpy as np

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.osm.pace import arc_seconds
from lsdpf_pipeline.osm.street_columns import Stored
from lsdpf_pipeline.osm.stress import HIGH_STRESS
from lsdpf_pipeline.scenarios.projects import NewLink
from lsdpf_pipeline.scenarios.upgrades import why_no_upgrades
from lsdpf_pipeline.tables.polylines import Polylines


def link_values(arcs: Arcs, link: NewLink, given: dict[str, float]) -> dict[str, float]:
    """Return a new link's values, with one for every cost: those `given`, and with a profile those of a cycleway."""
    values = given
    has_profile = "profile" in arcs.about
    if has_profile:
        metres = None
        if link.line is not None:
            metres = float(Polylines.of_shapes(np.array([link.line])).metres.sum())
        values = cycleway_values(arcs, metres, values)
    missing = [name for name in arcs.cost_names if name not in values]
    if missing:
        cause = f"a new link needs a value for {' and '.join(map(repr, missing))}"
        if not has_profile:
            cause += f", since {why_no_upgrades(arcs)}"
        raise InputError(f"{link.where}: {cause}")
    return values


def cycleway_values(arcs: Arcs, metres: float | None, given: dict[str, float]) -> dict[str, float]:
    """Return the columns of a new, level cycleway that crosses nothing.

    What is `given` stays, and the rest follows from it. With neither `metres` nor a given distance, nothing follows.
    """
    if "distance" in given:
        distance = given["distance"]
    elif metres is not None:
        distance = max(1, round(metres))
    else:
        return given
    profile = arcs.about["profile"]
    values: dict[str, float] = {
        "distance": distance,
        "lts": 1,
        "level_kmh": profile["kmh"]["cycleway"],
        "crossing_insecurity": 0,
        "crossing_distance": 0,
        "waiting_time": 0,
        "climb": 0,
        "slope_factor": 1,
        **Stored(traffic_lanes=1)._asdict(),
        **given,
    }
    coefficient = profile["highway"]["cycleway"]
    if coefficient is not False:  # A profile may leave cycleways out.
        values["insecurity"] = round(distance * coefficient) + values["crossing_insecurity"]
    values["high_stress_distance"] = values["crossing_distance"]
    if values["lts"] >= HIGH_STRESS:
        values["high_stress_distance"] += distance
    if values["level_kmh"] > 0:
        pace = np.array([distance, values["level_kmh"], values["slope_factor"], values["waiting_time"]])
        values["time"] = float(arc_seconds(*pace))
    values |= given
    return {name: float(value) for name, value in values.items() if name in arcs.table.arrow.column_names}
