"""Kill a run with SIGKILL at random moments, resume it, and compare it with an undisturbed one.

    python tests/soak.py --kills 20 --seed 1

The victim is the driver, or with --actors one of its actors. The runs use Ray; CI makes a few kills.
One kill of the driver in five falls within a contraction.
"""

import argparse
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from helpers import actors, alive, assert_same, cli, run, shards, wait_for
from lsdpf_pipeline.files.storage import locate
from lsdpf_pipeline.importers.demo_city import write_city
from lsdpf_pipeline.workers.hiring import NO_THREADS

# The command, but for a file that exists while it contracts.
MARKING = """
from pathlib import Path
from lsdpf_cli.main import main
from lsdpf_pipeline.solving import preparing
deepen, mark = preparing.deepen, Path({mark!r})
preparing.deepen = lambda *args: (mark.touch(), deepen(*args), mark.unlink())[1]
main()
"""


def soak(folder, kills, seed, kill_actors=False, always=None):
    """Returns how many runs it took, and how many kills fell within a contraction."""
    rng, graph, pairs = random.Random(seed), folder / "graph.parquet", folder / "pairs.parquet"
    write_city(locate(graph), locate(folder / "places.csv"), side=30)
    cli("pairs", "--graph", graph, "--count", 6000, "--seed", seed, "--out", pairs)
    expected, runs = run(graph, pairs, out=folder / "undisturbed"), 0
    mark, cache, in_contraction = folder / "contracting", folder / "cache", 0
    while kills > 0:
        runs += 1
        out = folder / f"run-{runs}"
        while True:
            workers = rng.choice([1, 2] if kill_actors else [0, 1, 2, 2]) if always is None else always
            if contracting := not kill_actors and kills % 5 == 1:
                shutil.rmtree(cache, ignore_errors=True)
            job = "--graph", graph, "--pairs", pairs, "--out", out, "--shard-size", 20, "--contract", "on"
            command = sys.executable, "-c", MARKING.format(mark=str(mark)), "run", *job, "--workers", workers
            env, kept = os.environ | {"LSDPF_CACHE_DIR": str(cache)}, shards(out)
            if kill_actors:
                env[NO_THREADS] = "1"
            driver = subprocess.Popen(list(map(str, command)), stderr=subprocess.PIPE, text=True, env=env)
            if kills > 0:
                kills -= _kill_some_time(driver, out, rng, kill_actors, mark if contracting else None)
            said = driver.communicate()[1]
            in_contraction += mark.exists()
            mark.unlink(missing_ok=True)
            assert set(kept) <= set(shards(out)), "finished work was lost"
            if driver.returncode == 0:
                break
            assert driver.returncode == -9, said
        assert_same(out, expected)
    return runs, in_contraction


def _kill_some_time(driver, out, rng, kill_actors, mark):
    if mark:
        wait_for(lambda: mark.exists() or driver.poll() is not None)
        time.sleep(rng.uniform(0, 0.05))
    elif kill_actors or rng.random() < 0.75:  # Mostly while shards are being written,
        count = len(shards(out)) + rng.randint(1, 100)
        wait_for(lambda: len(shards(out)) >= count or driver.poll() is not None)
        time.sleep(rng.uniform(0, 0.02))
    else:  # and else at any time of the start.
        time.sleep(rng.uniform(0.3, 5))
    if driver.poll() is not None:
        return False
    if kill_actors:
        with suppress(IndexError, psutil.Error):
            rng.choice(actors(driver)).kill()
            return True
        return False
    started, solving = psutil.Process(driver.pid).children(recursive=True), actors(driver)
    driver.kill()
    wait_for(lambda: not alive(solving), 20)
    for process in alive(started):  # Two idle agents of Ray's would take a minute to notice.
        with suppress(psutil.Error):
            process.kill()
    return True


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--actors", action="store_true")
    parser.add_argument("--workers", type=int, help="always this many; default: 0 to 2, at random")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        runs, in_contraction = soak(Path(folder), args.kills, args.seed, args.actors, args.workers)
    print(f"{args.kills} kills in {runs} runs, {in_contraction} of them within a contraction.")
    print("Each run ended equal to the undisturbed one, with every pair once.")
