"""The steps of a map's sliders."""

import pytest

from helpers import run, write
from lsdpf_pipeline.pages.access_map import slider_limits
from lsdpf_pipeline.results.stored import Stored


@pytest.mark.parametrize(
    ("cost2", "most", "expected"),
    [
        ("risk", 3000, [0, 500, 1000, 1500, 2000, 2500, 3000]),
        ("high_stress_distance", 3000, [0, 30, 100, 1000, 2000, 3000]),
        ("high_stress_distance", 200, [0, 30, 50, 100, 150, 200]),
    ],
)
def test_heavy_traffic_has_steps_as_small_as_a_crossing(cost2, most, expected):
    graph = write("g.csv", f"source,target,length,{cost2}\n1,2,5,5\n")
    run(graph, origins=write("places.csv", "id,node\na,1\nb,2\n"), max_cost2=most)
    _, limits = slider_limits([Stored("results")], steps=6)
    assert limits == expected
