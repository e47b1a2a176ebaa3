"""A city's own plan: its faults, its prices and its selection."""

import pytest
from change_files import read, wkt

from helpers import run, write
from lsdpf_pipeline import rank, scenario
from lsdpf_pipeline.errors import InputError
from osm_files import imported

ON_ROAD = wkt((100, 5), (200, 5))
IN_FIELD = wkt((100, 500), (200, 500))


@pytest.fixture(autouse=True)
def town():
    imported([([1, 2], "highway=primary"), ([2, 3], "highway=primary")])


def built(text, **options):
    return scenario("g.parquet", write("plan.csv", text), out="built.parquet", **options)["project"].to_pylist()


def message(text, **options):
    with pytest.raises(InputError) as caught:
        built(text, **options)
    return str(caught.value)


def test_all_faults_come_in_one_message():
    rows = [
        "paint,1,,",
        ",1,,",
        "track,9,,",
        "set,1,-3,",
        "set,1,many,",
        f"track,,,{IN_FIELD}",
        "track,,,LINE",
        "lane,2,,",
    ]
    heading, *lines = message("action,way_id,insecurity,wkt\n" + "\n".join(rows)).splitlines()
    assert heading == "plan.csv has 7 faults:"
    causes = ["not an action", "no action", "no way 9", "negative", "'many'", "along no road", "not valid"]
    for number, (line, cause) in enumerate(zip(lines, causes, strict=False), 2):
        assert line.startswith(f"  line {number}, project")
        assert cause in line
    assert "--default-action" in lines[-2]
    assert "--skip-unmatched" in lines[-1]


def test_hundreds_of_faults_take_a_few_lines_that_name_every_row():
    text = message("name,wkt\n" + f"a,{ON_ROAD}\n" * 100 + f"b,{IN_FIELD}\n" * 100)
    assert len(text.splitlines()) < 15
    assert "197 more: line 5-201" in text
    assert "97 more: line 105-201" in text


def test_a_default_action_and_skipping_make_a_plan_usable(caplog):
    plan = f"name,wkt\nGood,{ON_ROAD}\nFar,{IN_FIELD}\nStand,POINT (0 0)\nUndrawn,\n"
    assert built(plan, default_action="Track", skip_unmatched=True) == ["Good"]
    assert "3 of 4 rows" in caplog.text
    assert all(f"project '{name}'" in caplog.text for name in ("Far", "Stand", "Undrawn"))
    assert "along no road" in message(f"wkt\n{IN_FIELD}\n", default_action="track", skip_unmatched=True)
    assert "--default-action is 'paint'" in message(plan, default_action="paint")
    assert "not an action" in message("action,way_id\npaint,1\ntrack,2\n", default_action="lane", skip_unmatched=True)


def test_a_ranking_names_all_lines_off_the_streets_and_can_go_on_without_them():
    result = run("g.parquet", origins=write("places.csv", "node,jobs\n1,1\n2,1\n"))
    plan = write("plan.csv", f"name,action,wkt\nGood,track,{ON_ROAD}\nPark,track,{IN_FIELD}\nCanal,track,{IN_FIELD}\n")
    with pytest.raises(InputError, match=r"(?s)2 faults.*'Park'.*'Canal'.*--skip-unmatched"):
        rank(result, "jobs", 500, changes=plan, workers=0)
    assert rank(result, "jobs", 500, changes=plan, skip_unmatched=True, workers=0)["project"].to_pylist() == ["Good"]


def prices(text):
    return [project.price for project in read(text)[1]]


def test_a_price_is_the_sum_of_a_projects_rows(caplog):
    assert prices("project,action,way_id,cost\nWest,track,1,100000\nEast,track,2,900000\n") == [100_000, 900_000]
    assert prices("project,action,way_id,price,cost\na,track,1,2,7\na,calm,1,3,7\nb,lane,2,,7\n") == [5, None]
    assert "changes.csv" not in caplog.text
    assert prices("project,action,way_id,price\na,track,1,2\na,calm,1,\n") == [2]
    assert "line 3, project 'a': it has no price" in caplog.text
    assert prices("action,way_id,cost\ntrack,1,high\n") == [None]
    assert "gives no prices" in caplog.text


@pytest.mark.parametrize("price", ["-1", "inf", "tbd"])
def test_a_bad_price_is_refused_only_where_prices_count(price):
    plan = f"action,way_id,price\ntrack,1,5\ntrack,2,{price}\n"
    with pytest.raises(InputError, match=r"line 3, project '2': .*'price'"):
        read(plan)
    assert built(plan) == ["1", "2"]


def test_a_graphs_own_cost_is_no_price():
    graph = write("g.csv", "source,target,metres,cost\n1,2,5,5\n")
    _, (project,) = read("action,source,target,cost\nset,1,2,3\n", graph)
    assert project.price is None
    assert project.changes[0].values == {"cost": 3}


def test_marks_select_and_other_text_does_not(caplog):
    plan = "project,action,way_id,selected\na,track,1,{}\nb,track,2,{}\n"
    assert built(plan.format("no", "Yes")) == ["b"]
    assert "building 1 of 2 projects" in caplog.text
    assert "selects no project" in message(plan.format("0", ""))
    assert "'maybe'" in message(plan.format("yes", "maybe"))
    assert built(plan.format("by council", "")) == ["a", "b"]
    assert "'selected' is not used" in caplog.text


def test_links_that_lead_nowhere_are_unmatched_rows(caplog):
    lines = {"Far": IN_FIELD, "Arm": wkt((100, 0), (200, 200)), "Lost": wkt((100, 0), (100, -300))}
    lines["Other arm"] = wkt((200, 200), (300, 0))
    plan = "name,action,wkt\n" + "".join(f"{name},new,{line}\n" for name, line in lines.items())
    assert "plan.csv has 2 faults" in message(plan)
    assert built(plan, skip_unmatched=True) == ["Arm", "Other arm"]
    assert "project 'Lost': its line ends at" in message(plan, projects="Lost")
    assert built(plan, projects="Arm") == ["Arm"]
    assert "built as far as it goes" in caplog.text


def test_names_that_print_alike_are_one_project(caplog):
    names = ["São\u00a0João", "São João", "Sa\u0303o  Joa\u0303o\u200b", "São joão"]
    plan = "project,action,way_id\n" + "".join(f"{name},track,1\n" for name in names)
    assert built(plan) == ["São João", "São joão"]
    assert "line 5, project 'São joão': it is another project than 'São João'" in caplog.text
    assert built(plan, projects=names[2]) == ["São João"]


def test_cells_as_other_programs_and_keyboards_leave_them():
    line = ON_ROAD.replace(" ", "\u00a0")
    plan = f"name,action,way_id,source,target,wkt\na,Track.,NA,NA,NA,{line}\nb,\uff4c\uff41\uff4e\uff45,2,-,-,\n"
    assert built(plan) == ["a", "b"]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ('b,track,"1,002",', "way_id '1,002' seems to have thousands separators"),
        (",,number,-", "If it holds units or a note"),
        ("Total,,1,", "a row of totals"),
        ("b,track,,Mill Lane", "not valid WKT: 'Mill Lane'"),
    ],
)
def test_a_fault_of_format_is_named_and_never_skipped(row, words):
    assert words in message(f"project,action,way_id,wkt\na,track,1,\n{row}\n", skip_unmatched=True)


def test_faults_have_their_lines_among_blank_and_broken_ones():
    rows = ['"two\nlines",track,9', "a,track,1", "", *["b,track,9"] * 30, "", "", "a,track,1", "c,track,9"]
    assert "29 more: line 8-35, 39" in message("project,action,way_id\n" + "\n".join(rows))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ({"track,1,,": 200_001}, "200,001 rows (the limit is 200,000)"),
        ({f"track,,,{ON_ROAD}": 2, 'track,,,"LINESTRING (0 0, 90 0)"': 1}, "km, at line 4."),
        ({"set,1,30,": 25_001}, "25,001 `set` rows"),
        ({f"track,,,{wkt((0, 0), (100_000, 0))}": 61}, "6,100 km of lines (the limit is 6,000)"),
        (
            {f"track,,,{ON_ROAD}": 7_500, f"new,,,{IN_FIELD}": 1_500},
            "1,500 drawn new links (the limit is 3,000). Their",
        ),
    ],
)
def test_a_file_that_would_take_minutes_is_refused_with_its_limit(rows, words):
    assert words in message("action,way_id,speed_limit,wkt\n" + "".join(f"{row}\n" * n for row, n in rows.items()))
