"""Batches of exact route fronts, and the studies that rest on them. Each command is a function here."""

import importlib
from typing import TYPE_CHECKING, Any

from lsdpf_pipeline.errors import InputError, RunStopped
from lsdpf_pipeline.version import __version__

if TYPE_CHECKING:
    from lsdpf_pipeline.api.comparing import compare
    from lsdpf_pipeline.api.demo import demo
    from lsdpf_pipeline.api.importing import (
        import_dimacs,
        import_gmns,
        import_lines,
        import_osm,
        import_tntp,
        pairs,
    )
    from lsdpf_pipeline.api.places import places
    from lsdpf_pipeline.api.proposing import propose
    from lsdpf_pipeline.api.ranking import rank
    from lsdpf_pipeline.api.run import Run
    from lsdpf_pipeline.api.scenarios import scenario
    from lsdpf_pipeline.api.solving import route, run

__all__ = [
    "InputError",
    "Run",
    "RunStopped",
    "__version__",
    "compare",
    "demo",
    "import_dimacs",
    "import_gmns",
    "import_lines",
    "import_osm",
    "import_tntp",
    "pairs",
    "places",
    "propose",
    "rank",
    "route",
    "run",
    "scenario",
]

_HOMES = {
    "Run": "run",
    "compare": "comparing",
    "demo": "demo",
    "places": "places",
    "propose": "proposing",
    "rank": "ranking",
    "route": "solving",
    "run": "solving",
    "scenario": "scenarios",
}


def __getattr__(name: str) -> Any:
    """Imported on first use, so that `--help` is instant."""
    if name not in __all__:
        raise AttributeError(f"module 'lsdpf_pipeline' has no attribute {name!r}")
    return getattr(importlib.import_module(f"lsdpf_pipeline.api.{_HOMES.get(name, 'importing')}"), name)


def __dir__() -> list[str]:
    return __all__
