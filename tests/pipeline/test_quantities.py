"""Limits and budgets that come with units."""

import json
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import lsdpf_pipeline
from helpers import cli_here, fronts, refused, run, write, write_pairs
from lsdpf_pipeline import InputError
from lsdpf_pipeline.config import make_options
from lsdpf_pipeline.files.storage import locate
from lsdpf_pipeline.importers.graph_file import write_graph
from lsdpf_pipeline.quantities import CostUnits
from lsdpf_pipeline.results.question import Budget

CYCLING = CostUnits(["distance", "insecurity", "time", "climb"], ["m", "", "s", "m"])


def write_road(name="road.parquet", units=None):
    """From node 1, node 2 is 1100 m and a minute away, and node 3 a metre and a second more."""
    arcs = {"source": [1, 2], "target": [2, 3], "distance": [1100, 1], "insecurity": [7, 0], "time": [60, 1]}
    write_graph(
        locate(name), pa.table(arcs), None, ["distance", "insecurity"], units=units or {"distance": "m", "time": "s"}
    )
    return name


def places():
    return write("places.csv", "id,node,jobs\na,1,1\nb,2,10\nc,3,100\n")


@pytest.mark.parametrize(
    ("given", "unit", "expected"),
    [
        ("5km", "m", 5000),
        ("1.1km", "m", 1100),  # In floats it is 1100.0000000000002,
        ("1.001 KM", "m", 1001),  # and this 1000.9999999999999.
        (" .5 Kilometres ", "m", 500),
        ("5 miles", "m", 8046.72),
        ("1mi", "ft", 5280),
        ("2640 feet", "mi", 0.5),
        ("1e3m", "km", 1),
        ("1e3", "km", 1000),
        ("20min", "s", 1200),
        ("4.1 Minutes", "s", 246),
        ("1.5h", "min", 90),
        ("90 sec", "minutes", 1.5),
        ("0m", "m", 0),
    ],
)
def test_a_limit_is_converted_exactly(given, unit, expected):
    costs = CostUnits(["a", "b"], [unit, ""])
    for limit in (make_options(max_cost1=given).for_costs(costs).max_cost1, Budget.of(given, costs).cost1):
        assert limit == expected and type(limit) is type(expected)


@pytest.mark.parametrize(
    "given", ["5km,12000,20min", "5000, 12000, 20 min", ("5km", 12000, "20min"), [5000, "12000", 1200]]
)
def test_each_part_of_a_budget_has_its_own_unit(given, caplog):
    assert Budget.of(given, CYCLING) == Budget(5000, 12000, 1200)
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("20min", "20min is a time, but cost1 is 'distance', in m. To limit 'time', write 5km,,20min."),
        ("5km,,20m", "For minutes, write 20min."),
        ("5km,3km", "cost2 is 'insecurity', and the graph does not say that it is a length or a time. Give a plain"),
        ("5km,,,,1km", "1km for a cost5, but the costs are distance, insecurity, time, climb"),
        ("5 furlongs", "one of the units m, ft, km, mi, s, min, h, not '5 furlongs'"),
        ("5km/h", "one of the units"),
        ("1h30min", "one of the units"),
        ("-5km", "at least 0"),
        ("nan km", "at least 0"),
        ("1e999km", "at least 0"),
        ("1e308km", "a smaller number"),
        ("km", "at least 0"),
        ("1,5km", "may be one number or two"),
        ("2,500 m", "may be one number or two"),
        ("5,000m", "no commas for thousands"),
        (("1,5km", 0), "a point for decimals"),
    ],
)
def test_a_bad_budget_is_refused_with_advice(text, said):
    with pytest.raises(InputError) as caught:
        Budget.of(text, CYCLING)
    assert said in str(caught.value)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("5.000m", "read as 5 m for distance."),
        ("5km,1,5min", "5 km for distance and 1 for insecurity and 5 min for time"),
    ],
)
def test_a_doubtful_budget_with_units_says_how_it_was_read(text, said, caplog):
    Budget.of(text, CYCLING)
    assert said in caplog.text


def test_options_of_a_fixed_unit_take_others():
    options = make_options(write("run.toml", 'time-limit = "2min"\nmax-snap = "0.5 km"'))
    assert (options.time_limit, options.max_snap) == (120, 500)
    for given, said in [("20m", "such as 20min"), ("2km", "units s, min, h"), ("0min", "above 0")]:
        with pytest.raises(InputError, match=f"--time-limit must be .*{said}"):
            make_options(time_limit=given)


def test_a_limit_with_a_unit_makes_the_same_run(caplog):
    asked = {"graph": write_road(), "pairs": write_pairs([(1, 2), (1, 3)]), "overwrite": False}
    result = run(**asked, config=write("run.toml", 'max-cost1 = "1.1km"'))
    assert fronts(result) == {0: [(1100, 7)]}
    assert json.loads(Path("results/manifest.json").read_text())["options"]["max_cost1"] == 1100
    run(**asked, max_cost1=1100)
    assert "already complete" in caplog.text
    with pytest.raises(InputError, match="--max-cost1 was 1100 and is now 2000"):
        run(**asked, max_cost1="2km")


def test_a_route_takes_limits_with_units():
    options = {"costs": "distance,time", "max_cost2": "1min"}
    assert len(lsdpf_pipeline.route(write_road(), 1, 2, **options)) == 1
    assert len(lsdpf_pipeline.route(write_road(), 1, 3, **options)) == 0


def test_a_limit_that_does_not_suit_the_graph_is_refused():
    asked = {"graph": write_road(), "pairs": write_pairs([(1, 2)])}
    refused("20min is a time", "distance, insecurity", "--costs time,insecurity", **asked, max_cost1="20min")
    refused("write --max-cost2 20min", **asked, costs="distance,time", max_cost1="20min")
    refused("--max-cost3 needs a cost3", **asked, max_cost3="5km")
    asked["graph"] = write("plain.csv", "source,target,distance,time\n1,2,3,4\n")
    refused("does not say in what unit. Give a plain number.", **asked, max_cost1="5km")


def test_a_run_knows_its_units_without_its_graph():
    result = run(write_road(), origins=places(), costs="distance,time", max_cost1="2km")
    Path("road.parquet").unlink()
    table = result.access("jobs", ["1.1km", ("2km", "61s"), "2km,1min"]).slice(0, 3)
    assert table["accessibility"].to_pylist() == [11, 111, 11]
    assert table["budget1"].to_pylist() == [1100, 2000, 2000]

    decay = ["--decay", "logistic", "--half-cost", "1.1km", "--width", "0.1km"]
    cli_here("access", "results", "--opportunities", "jobs", "--budget", "2km", *decay, "--out", "a.parquet")
    expected = result.access("jobs", 2000, decay="logistic", half_cost=1100, width=100)
    assert pq.read_table("a.parquet")["accessibility"] == expected["accessibility"]
    assert lsdpf_pipeline.compare(result, result, "jobs", "1.1km,1min")["before"][0].as_py() == 11


@pytest.mark.parametrize(
    ("costs", "budget", "words"),
    [
        (CYCLING, Budget(5000, 0), "5 km with no insecurity"),
        (CYCLING, Budget(8046.72, 12000, 1200), "5 mi with insecurity up to 12,000 and time up to 20 min"),
        (CYCLING, Budget(1234, None, 100, 30), "1,234 m with time up to 100 s and climb up to 30 m"),
        (
            CostUnits(["free_flow_time", "toll"], ["s", "USD"]),
            Budget(90, 2),
            "1.5 min of free flow time with toll up to 2 USD",
        ),
        (CostUnits(["length", "b"], ["mi", ""]), Budget(5000 / 1609.344), "5 km"),
        (CostUnits(["length", "b"], ["ft", ""]), Budget(2500), "2,500 ft"),
        (CostUnits(["a", "b"], ["", ""]), Budget(5000, 0), "5000,0"),
    ],
)
def test_a_budget_is_put_into_words(costs, budget, words):
    assert budget.in_words(costs) == words


def test_access_and_rank_say_their_budget_in_words():
    run(write_road(), origins=places(), max_cost1="2km")
    asked = ["results", "--opportunities", "jobs", "--budget", "1.1km,0", "--out", "out.csv"]
    said = cli_here("access", *asked)
    assert "jobs within 1.1 km with no insecurity: a mean of 70.3;" in said.stderr
    assert said.stdout.splitlines()[1].startswith('"jobs",1100,0,')

    changes = write("changes.csv", "project,action,source,target,insecurity\nCalm,set,1,2,0\n")
    said = cli_here("rank", *asked, "--changes", changes, "--workers", 0)
    assert "jobs within 1.1 km with no insecurity have a mean of 70.3; with every candidate, 73.7." in said.stderr
    said = cli_here("access", *asked, "--budget", "3km,0", status=2)
    assert "Keep it within 2 km" in said.stderr


@pytest.mark.parametrize(("budget", "is_warned"), [("1km,0", True), ("1km,1", False), ("1km", False)])
def test_a_budget_of_no_insecurity_is_taken_for_a_slip(budget, is_warned):
    run(write_road(), origins=places())
    said = cli_here("access", "results", "--opportunities", "jobs", "--budget", budget, "--out", "out.csv").stderr
    assert ("--costs distance,high_stress_distance" in said) == is_warned
