"""Python's warnings, while one thread compiles for the plan and another starts Ray."""

import threading
import warnings

import pytest

from helpers import needs_private_network, run, statuses, write_arcs, write_pairs
from lsdpf_pipeline import machine
from lsdpf_pipeline.solving import execution
from lsdpf_pipeline.solving.preparing import Preparation
from lsdpf_pipeline.workers import ray_session

pytestmark = [needs_private_network, pytest.mark.slow]

PATIENCE = 120  # Seconds.


@pytest.mark.parametrize("workers", [1, 2], ids=["an actor", "threads first"])
def test_rays_warnings_stay_hidden_and_the_callers_are_shown_again(monkeypatch, recwarn, workers):
    """Numba saves the filters and puts them back, again and again. Here it does so at the two worst moments."""
    import ray

    saved, starting, saved_again, started = (threading.Event() for _ in range(4))
    finish = Preparation.finish
    quiet_init = ray_session._init
    ray_init = ray.init

    def compile_and_finish(*args):
        with warnings.catch_warnings():
            saved.set()
            assert starting.wait(PATIENCE)
        with warnings.catch_warnings():
            saved_again.set()
            assert started.wait(PATIENCE)
        return finish(*args)

    def init_while_compiling(settings):
        assert saved.wait(PATIENCE)
        quiet_init(settings)
        started.set()

    def warn_and_init(**settings):
        starting.set()
        assert saved_again.wait(PATIENCE)
        warnings.warn("of Ray", stacklevel=1)
        ray_init(**settings)

    monkeypatch.setattr(machine, "cpu_count", lambda: 2)
    monkeypatch.setattr(execution, "actors_beat_threads", lambda *_: True)
    monkeypatch.setattr(Preparation, "finish", compile_and_finish)
    monkeypatch.setattr(ray_session, "_init", init_while_compiling)
    monkeypatch.setattr(ray, "init", warn_and_init)
    result = run(write_arcs([(0, 1, 1, 2), (1, 2, 2, 1)]), write_pairs([(0, 2)]), workers=workers)
    warnings.warn("of the caller", stacklevel=1)

    assert statuses(result) == ["ok"]
    shown = [str(warning.message) for warning in recwarn]
    assert "of Ray" not in shown
    assert "of the caller" in shown
