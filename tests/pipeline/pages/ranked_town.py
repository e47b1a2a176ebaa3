"""A town of named streets, and made-up rankings of projects in it, for the tests of a ranking's page."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import shapely

from browsing import MARKUP
from lsdpf_pipeline.pages.ranking_map import ranking_map
from lsdpf_pipeline.ranking.outcome import CaseOutcome, Outcome
from lsdpf_pipeline.results.question import Budget
from lsdpf_pipeline.results.stored import Stored
from osm_files import STEP, imported

SIDE = 25  # Junctions, in each direction.
BLOCK = 200  # Metres.
JOBS = CaseOutcome("jobs", Budget(5000, 0), today=12_345.6, with_all=22_345.6, with_selection=None)
ONE_CASE = Outcome([JOBS], ceiling=10_000, population="population", counts_trips=False)

_BUSY = "highway=primary, lanes=4, maxspeed=60"
_TAGS_OF_ROW = {3: "highway=cycleway", 4: f"{_BUSY}, cycleway=lane", 5: _BUSY, 6: f"{_BUSY}, cycleway:right=track"}


def import_town():
    """Write g.parquet: a grid of calm streets, but for the rows in `_TAGS_OF_ROW`."""
    nodes = 1 + np.arange(SIDE**2).reshape(SIDE, SIDE)
    at = {int(node): (column * BLOCK, row * BLOCK) for (row, column), node in np.ndenumerate(nodes)}
    ways = []
    for i in range(SIDE):
        ways.append((nodes[i].tolist(), f"{_TAGS_OF_ROW.get(i, 'highway=residential')}, name=Avenida São João {i}"))
        name = MARKUP if i == 12 else f"Rua {i}"
        ways.append((nodes[:, i].tolist(), f"highway=residential, name={name}"))
    imported(ways, at=at)


def degrees(metres):
    return np.array(metres) * STEP / 100


def made_projects(count, selected=0, seed=0):
    """Return the rows of a ranking. Every other one is a crossing, and the selected ones crowd in the middle."""
    random = np.random.default_rng(seed)
    turns = dict(zip(random.permutation(count)[:selected].tolist(), range(1, selected + 1), strict=True))
    projects = []
    for i in range(count):
        margin = 6 if i in turns else 0
        start = BLOCK * random.integers(margin, SIDE - 3 - margin, 2)
        if i % 2:
            action = "crossing"
            km = 0.1
            end = start + np.array([20, 0])
        else:
            action = "track"
            km = 0.4
            end = start + random.permutation([400, 0])
        gain = 900 / (i + 1)
        projects.append(
            {
                "project": f"Avenida Farrapos {i}, from Rua Ramiro Barcelos to Rua Sete de Abril",
                "gain": gain,
                "km": km,
                "gain_per_km": gain / km,
                "geometry": shapely.MultiLineString([degrees([start, end])]).wkb,
                "selected": turns.get(i),
                "added_gain": 100.4 * turns[i] if i in turns else None,
                "action": action,
                "highway": "primary",
                "provision": "lane",
            }
        )
    return projects


def with_prices_and_cases(projects):
    """Return the rows with prices and two cases, in one of which the second row is last, and their outcome."""
    changed = []
    for i, project in enumerate(projects):
        gain = project["gain"] / 10_000
        price = project["km"] * 3_141_592
        ranks = sorted([i + 1, len(projects) if i == 1 else i + 1])
        changes = {
            "gain": gain,
            "gain_per_km": gain / project["km"],
            "added_gain": project["added_gain"] and project["added_gain"] / 10_000,
            "price": price,
            "gain_per_price": gain / price,
            "gain_1": project["gain"],
            "gain_2": project["gain"] / 1000,
            "rank_best": ranks[0],
            "rank_worst": ranks[1],
        }
        changed.append(project | changes)
    cases = [JOBS._replace(with_selection=13_580.2), CaseOutcome("schools", Budget(800, 250), 0, 9.87, 1.234)]
    return changed, Outcome(cases, ceiling=0.81, population=None, counts_trips=False)


def page_of(folder, projects, outcome=ONE_CASE, without=()):
    """Return the page of these rows, less some columns, for the run in `folder`. It is also written to rank.html."""
    schema = pa.Table.from_pylist(projects or made_projects(1)).schema
    table = pa.Table.from_pylist(projects, schema).drop_columns(list(without))
    stored = Stored(folder)
    page = ranking_map(stored, stored.graph(None), table, outcome)
    Path("rank.html").write_text(page.html, "utf-8")
    return page
