"""Run folders that releases wrote."""

import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from helpers import ROOT, assert_same, cli, cli_here, rows, run, shards, snapshot, write
from lsdpf_pipeline import InputError, Run, route


def unpack(folder):
    """Copy a stored folder here. Its Parquet files are kept as hexadecimal text."""
    for file in folder.rglob("*"):
        name = file.relative_to(folder)
        if file.suffix == ".hex":
            write(name.with_suffix(""), bytes.fromhex(file.read_text()))
        elif file.is_file():
            write(name, file.read_bytes())


class TestFormatVersion1:
    """tests/format-1 was written by release 0.1.0, and must never be written again."""

    @pytest.fixture(autouse=True)
    def _copy(self, _own_folders):
        unpack(ROOT / "tests/format-1")

    def test_it_opens_whole(self):
        result = Run("run")
        assert result.complete and result.summary()["statuses"]["ok"] == 6
        assert rows(result.sql("FROM fronts WHERE pair_id = 2")) == [
            (2, "home", "work", 222, 1998, [0, 1], True),
            (2, "home", "work", 314, 314, [2], False),
        ]
        assert "mean" in cli_here("access", "run", "--opportunities", "jobs", "--budget", 300, "--out", "a.csv").stdout
        cli_here("export", "routes", "run", "--out", "r.geojson")
        cli_here("report", "run")

    def test_it_resumes(self):
        expected = Run(shutil.copytree("run", "expected"))
        kept, *others = shards("run")
        for file in others:
            file.unlink()
        run(None, config="run.toml", overwrite=False)
        assert_same("run", expected)
        assert kept.exists()

    def test_a_later_format_is_refused(self):
        write(
            "run/manifest.json",
            Path("run/manifest.json").read_text().replace('"format_version": 1', '"format_version": 99'),
        )
        with pytest.raises(InputError, match="upgrade"):
            Run("run")


class TestUnfinishedFormatVersion1:
    """Release 0.1.0 wrote tests/format-1/unfinished with COMMAND, and got SIGTERM after two shards of four.

    `home` stands in the middle of a street and the other places beside one. The release snapped each to the
    nearest node, so the rest of the run must do the same.
    """

    COMMAND = "run --graph graph.parquet --origins places.csv --routes all --shard-size 4 --workers 0 --out run"
    FRONTS = (  # As the release finished it.
        (0, "home", "home", 0, 0, [], True),
        (1, "home", "shop", 777, 4669, [0, 6], True),
        (2, "home", "work", 890, 8010, [0, 2], True),
        (2, "home", "work", 1163, 1163, [4], False),
        (3, "home", "park", 445, 4005, [0], True),
        (4, "shop", "home", 777, 4669, [7, 1], True),
        (5, "shop", "shop", 0, 0, [], True),
        (6, "shop", "work", 777, 4669, [7, 2], True),
        (7, "shop", "park", 332, 664, [7], True),
        (8, "work", "home", 890, 8010, [3, 1], True),
        (8, "work", "home", 1163, 1163, [5], False),
        (9, "work", "shop", 777, 4669, [3, 6], True),
        (10, "work", "work", 0, 0, [], True),
        (11, "work", "park", 445, 4005, [3], True),
        (12, "park", "home", 445, 4005, [1], True),
        (13, "park", "shop", 332, 664, [6], True),
        (14, "park", "work", 445, 4005, [2], True),
        (15, "park", "park", 0, 0, [], True),
    )

    @pytest.fixture(autouse=True)
    def _copy(self, _own_folders):
        unpack(ROOT / "tests/format-1/unfinished")

    def test_it_opens_as_unfinished(self):
        result = Run("run")
        assert not result.complete and (result.summary()["pairs_done"], result.summary()["pairs"]) == (8, 16)
        assert rows(result.fronts()) == [point for point in self.FRONTS if point[2] in ("home", "park")]

    def test_access_takes_it_only_when_allowed_to(self):
        question = "access", "run", "--opportunities", "jobs", "--budget", 500, "--out", "a.parquet"
        assert "--allow-unfinished" in cli_here(*question, status=2).stderr
        cli_here(*question, "--allow-unfinished")
        assert pq.read_table("a.parquet")["accessibility"].to_pylist() == [1, 1, 1, 1]  # The park's one job.

    def test_its_own_command_finishes_it_once(self):
        def stored():
            return snapshot("run/fronts") | snapshot("run/stats")

        old = stored()
        assert "8 of 16 pairs left" in cli(*self.COMMAND.split()).stderr
        finished, result = stored(), Run("run")
        assert len(old) == 4 and old.items() < finished.items()
        assert result.complete and rows(result.fronts()) == list(self.FRONTS)
        assert rows(result.sql("SELECT id, node FROM origins")) == [("home", 1), ("shop", 6), ("work", 3), ("park", 2)]

        assert "already complete" in cli_here(*self.COMMAND.split()).stderr
        assert stored() == finished

    def test_once_finished_it_gives_the_releases_answers(self):
        run("graph.parquet", origins="places.csv", routes="all", shard_size=4, out="run", overwrite=False)
        cli_here("access", "run", "--opportunities", "jobs", "--budget", 500, "--out", "a.parquet")
        assert pq.read_table("a.parquet")["accessibility"].to_pylist() == [1, 6, 41, 46]
        cli_here("export", "flows", "run", "--pick", "cost1", "--out", "f.parquet")
        assert rows(pq.read_table("f.parquet", columns=["arc", "flow"])) == [(arc, 3) for arc in (0, 1, 2, 3, 6, 7)]
        cli_here("export", "routes", "run", "--out", "r.csv")
        assert "LINESTRING (0 0, 0.004 0, 0.004 -0.003)" in Path("r.csv").read_text()
        cli_here("report", "run")
        assert "OpenStreetMap" in Path("report.html").read_text()


class TestFormatVersion2:
    """COMMAND wrote tests/format-2 from the inputs of tests/format-1/unfinished. It must never be written again."""

    COMMAND = (
        "run --graph graph.parquet --origins places.csv --approach-costs 1,2 --max-cost1 700 --stats reached"
        " --routes all --shard-size 4 --workers 0 --out streets"
    )
    FRONTS = (
        (0, 0, 0, []),
        (1, 555, 3057, [0, 6]),
        (2, 634, 5395, [0, 2]),
        (4, 555, 3057, [7, 1]),
        (5, 0, 0, []),
        (6, 633, 3446, [7, 2]),
        (8, 633, 5394, [3, 1]),
        (9, 632, 3445, [3, 6]),
        (10, 0, 0, []),
        (15, 0, 0, []),
    )

    @pytest.fixture(autouse=True)
    def _copy(self, _own_folders):
        unpack(ROOT / "tests/format-1/unfinished")
        unpack(ROOT / "tests/format-2")

    def check(self):
        result = Run("streets")
        assert result.complete and result.manifest["format_version"] == 2
        assert rows(result.sql("SELECT pair_id, cost1, cost2, route FROM fronts ORDER BY ALL")) == list(self.FRONTS)
        assert result.summary()["statuses"]["beyond_budget"] == 16 - len(result.stats()) == 6

    def test_it_opens_whole(self):
        self.check()
        cli_here("export", "routes", "streets", "--out", "r.csv")
        cli_here("export", "flows", "streets", "--out", "f.csv")

    def test_it_resumes(self):
        kept, *others = shards("streets")
        for file in others:
            file.unlink()
        cli_here(*self.COMMAND.split())
        self.check()
        assert kept.exists() and others


class TestFormatVersion3:
    """COMMAND wrote tests/format-3, on a graph that holds a ban. It must never be written again.

    The graph is a T of streets of 10 from node 2, and the ban is from 1 by 2 to 3. The file adds 5 to the U-turn at 4.
    """

    COMMAND = (
        "run --graph graph.parquet --turns turns.csv --origins places.csv"
        " --routes all --shard-size 2 --workers 0 --out run"
    )
    FRONTS = ((0, 0, 0, []), (1, 45, 4, [0, 4, 5, 2]), (2, 20, 2, [3, 1]), (3, 0, 0, []))

    @pytest.fixture(autouse=True)
    def _copy(self, _own_folders):
        unpack(ROOT / "tests/format-3")

    def check(self):
        result = Run("run")
        assert result.complete and result.manifest["format_version"] == 3
        assert rows(result.sql("SELECT pair_id, cost1, cost2, route FROM fronts ORDER BY ALL")) == list(self.FRONTS)

    def test_it_opens_whole(self):
        self.check()
        assert Run("run").flows()["flow"].to_pylist() == [1] * 6

    def test_it_resumes(self):
        kept, *others = shards("run")
        for file in others:
            file.unlink()
        cli_here(*self.COMMAND.split())
        self.check()
        assert kept.exists() and others


def test_a_graph_of_format_version_4_keeps_the_turns_at_its_joint():
    """`scenario` wrote tests/format-4, which must never be written again.

    A new link of 400 m from node 1 to node 5 crosses a main road. Node 6 is 200 m down that road, to the near side.
    """
    unpack(ROOT / "tests/format-4")
    for target, shortest in ((5, (400, 30)), (6, (399, 199))):
        front = route("graph.parquet", 1, target, costs="distance,high_stress_distance")
        assert rows(front.select(["distance", "high_stress_distance"]))[0] == shortest
