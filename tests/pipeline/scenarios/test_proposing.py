"""The candidates of the kind `streets`."""

import numpy as np
import pytest

from helpers import write_arcs
from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.inputs.graph import read_graph
from lsdpf_pipeline.scenarios.editing import Editor
from lsdpf_pipeline.scenarios.proposing import propose
from lsdpf_pipeline.settings import GraphFile
from osm_files import imported


def test_stretches_by_name_without_slivers_or_quiet_streets():
    ways = [([1, 2], "primary, name=A"), ([2, 3], "secondary, name=A"), ([3, 6], "residential, name=A")]
    ways += [([6, 7], "primary, name=A"), ([7, 9], "primary_link"), ([9, 10], "primary, name=Sliver")]
    imported([(nodes, f"highway={tags}") for nodes, tags in ways], at={10: (930, 0)})
    arcs = read_graph(GraphFile("g.parquet"))
    projects = propose(arcs, "streets")
    assert [(each.name, round(each.km, 2)) for each in projects] == [
        ("A (1)", 0.2),
        ("A (2)", 0.1),
        ("Unnamed primary link, way 5", 0.2),
    ]
    assert Editor(arcs).edit(projects).columns["lts"].tolist() == [1] * 8


def test_a_long_divided_road_is_cut_across():
    at = {n: (100 * (n % 100), 20 * (n // 100)) for n in range(200)}
    ways = [way for n in range(1, 37) for way in ([n, n + 1], [n + 101, n + 100])]
    imported([(way, "highway=primary, oneway=yes, name=A") for way in ways], at=at)
    projects = propose(read_graph(GraphFile("g.parquet")), "streets")
    assert [each.km for each in projects] == pytest.approx([2.4] * 3, abs=1e-3)
    assert np.concatenate([each.changes[0].arcs for each in projects]).tolist() == list(range(72))


def test_another_graph_is_refused():
    with pytest.raises(InputError, match="holds no profile"):
        propose(read_graph(GraphFile(str(write_arcs([(1, 2, 3, 4)])))))
