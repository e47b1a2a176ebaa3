"""The people of each cell, from a raster or a census."""

from lsdpf_pipeline.cells.people.opening import population_source
from lsdpf_pipeline.cells.people.source import PopulationSource

__all__ = ["PopulationSource", "population_source"]
