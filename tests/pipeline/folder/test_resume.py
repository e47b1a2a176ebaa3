"""The run folder: resuming, replacing and damage."""

import errno
import itertools
import json
import shutil
from pathlib import Path

import pytest

from helpers import (
    assert_same,
    cli,
    cli_here,
    fronts,
    refused,
    run,
    shards,
    snapshot,
    statuses,
    write,
    write_arcs,
    write_pairs,
)
from lsdpf_pipeline import Run, RunStopped
from lsdpf_pipeline.files.storage import Location, locate
from lsdpf_pipeline.folder.lock import locked
from oracle import exponential_chain

OLD, NEW = exponential_chain(4), [*exponential_chain(3), (3, 4, 1, 1)]
PAIRS = list(itertools.product(range(5), repeat=2))


@pytest.fixture
def job():
    return {"graph": write_arcs(OLD), "pairs": write_pairs(PAIRS), "shard_size": 9, "overwrite": False}


class Crash(BaseException):
    pass


def crashing(monkeypatch, after, error=Crash):
    """From the given change to the disk on, every change fails, as if the process were gone."""
    changes = itertools.count()
    for name in ("move", "remove", "link"):
        real = getattr(Location, name)

        def change(self, *args, real=real):
            if next(changes) >= after:
                raise error
            return real(self, *args)

        monkeypatch.setattr(Location, name, change)


@pytest.mark.parametrize("replacing", [False, True])
@pytest.mark.slow
def test_a_crash_before_any_change_to_the_disk_loses_nothing(job, replacing):
    old = fronts(run(**job, out="old"))
    job |= {"graph": write_arcs(NEW, "new.parquet"), "overwrite": replacing}
    expected = run(**job, out="expected")
    for after in itertools.count():
        out = Path(f"out{after}")
        if replacing:
            shutil.copytree("old", out)
            write(out / "notes.txt", "mine")
        with pytest.MonkeyPatch.context() as patch:
            crashing(patch, after)
            try:
                run(**job, out=out)
                break
            except Crash:
                pass
        if replacing:
            assert Run(out).complete and fronts(Run(out)) in (old, fronts(expected))
        elif (out / "manifest.json").exists():
            assert not Run(out).complete
            assert shards(out) == [] or fronts(Run(out)).items() <= fronts(expected).items()
        kept = [] if replacing else shards(out)
        run(**job, out=out)
        assert_same(out, expected)
        assert set(kept) <= set(shards(out)) and not (out / "next").exists()
        assert not replacing or (out / "notes.txt").read_text() == "mine"
    assert after > (30 if replacing else 10)


def test_a_finished_run_is_left_alone(job):
    run(**job)
    before = snapshot("results")
    Path("graph.parquet").rename("moved.parquet")
    assert (
        "already complete" in cli("run", "--graph", "moved.parquet", "--pairs", "pairs.parquet", "--workers", 2).stderr
    )
    assert snapshot("results") == before


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"max_cost1": 5}, "--max-cost1 was not set and is now 5"),
        ({"routes": "all"}, "--routes was none and is now all"),
        ({"costs": "b,a"}, "--costs was a,b and is now b,a"),
        ({"algorithm": "pulse"}, "--algorithm was auto and is now pulse"),
        ({"graph": "new.parquet"}, "the graph file has changed"),
    ],
)
def test_another_run_is_refused_with_what_changed(job, change, words):
    run(**job), write_arcs(NEW, "new.parquet")
    refused(words, "--overwrite", **job | change)


@pytest.mark.parametrize("kind", ["fronts", "stats"])
@pytest.mark.parametrize("damage", ["missing", "cut", "flipped"])
def test_a_damaged_shard_is_noticed_and_solved_again(job, kind, damage):
    expected = run(**job, out="expected")
    run(**job)
    *sound, file = sorted(Path("results", kind).iterdir())
    content = bytearray(file.read_bytes())
    content[20] ^= 1
    file.unlink() if damage == "missing" else file.write_bytes(content[:50] if damage == "cut" else content)
    assert not Run("results").complete
    run(**job | {"algorithm": "sweep", "shard_size": 2})
    assert_same("results", expected)
    assert all(file.exists() for file in sound)


def test_an_unfinished_run_can_be_read_and_says_so(job, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(RunStopped, match="No space left"):
        crashing(patch, 9, OSError(errno.ENOSPC, "No space left on device"))
        run(**job)
    summary, query = (
        cli_here("summary", "results", "--json"),
        cli_here("query", "results", "SELECT count(*) AS n FROM stats"),
    )
    figures = json.loads(summary.stdout)
    assert (
        not figures["complete"] and 0 < figures["pairs_done"] < 25 and query.stdout == f"n\n{figures['pairs_done']}\n"
    )
    assert "is unfinished" in summary.stderr and "is unfinished" in query.stderr


def test_a_second_process_is_refused(job):
    run(**job)
    with locked(locate("results")):
        said = cli("run", "--graph", "graph.parquet", "--pairs", "pairs.parquet", "--overwrite", status=2).stderr
    assert "results is in use" in said


@pytest.mark.parametrize("algorithm", ["lsdpf", "sweep", "pulse", "blset"])
def test_pairs_at_a_limit_are_solved_with_a_higher_one(algorithm):
    pairs = [(0, 3), (15, 18), (0, 18), (2, 1), (0, 18)]
    job = {
        "graph": write_arcs(
            exponential_chain(18 if algorithm != "pulse" else 15) + [(15, 18, 1, 1)] * (algorithm == "pulse")
        ),
        "pairs": write_pairs(pairs),
    }
    job |= {"algorithm": algorithm, "overwrite": False}
    result = run(**job, time_limit=1e-9)
    assert statuses(result) == ["limit"] * 5 and result.unsolved == 5 and fronts(result) == {}
    before = snapshot("results")
    assert run(**job, time_limit=1e-9).unsolved == 5 and snapshot("results") == before
    assert run(**job, time_limit=1e-9, retry=True).unsolved == 5 and snapshot("results") != before
    assert run(**job, time_limit=200).unsolved == 0
    assert_same("results", run(**job | {"algorithm": "lsdpf"}, out="expected"))


def test_a_retry_keeps_the_finished_work_of_a_job_that_overwrites(caplog):
    graph, pairs = write_arcs(exponential_chain(60)), write_pairs([(0, 3), (0, 60)])
    result = run(graph, pairs, time_limit=0.2, shard_size=1)
    assert list(fronts(result)) == [0] and "no front for 1 pair marked limit" in caplog.text
    before = shards("results")
    assert statuses(run(graph, pairs, time_limit=0.3, retry=True, overwrite=True)) == ["ok", "limit"]
    assert [file.exists() for file in before] == [True, False]
