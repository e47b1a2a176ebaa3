import contextlib

import pytest
from ranked_town import import_town

from helpers import run, write


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """The folder of a run on the town of ranked_town.py."""
    folder = tmp_path_factory.mktemp("town")
    with contextlib.chdir(folder):
        import_town()
        places = write("places.csv", "node,jobs\n1,1\n2,2\n")
        run(folder / "g.parquet", origins=places, costs="distance,high_stress_distance", contract="off", out="today")
    return folder / "today"
