"""The rows of a file of changes whose drawn links lead nowhere."""

from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.snapping import Snapper
from lsdpf_pipeline.scenarios.links.layout import Layouts
from lsdpf_pipeline.scenarios.projects import NewLink
from lsdpf_pipeline.settings import Snapping


def loose_links(arcs: Arcs, links: dict[int, list[NewLink]], asked: list[int]) -> dict[int, str]:
    """Return the cause for each of the `asked` rows whose link cannot be built, even with all `links`, by row."""
    checked = [link for row in asked for link in links[row]]
    if not checked:
        return {}
    row_of_link = {id(link): row for row in asked for link in links[row]}
    layouts = Layouts(arcs, [link for of_row in links.values() for link in of_row], Snapper(arcs, Snapping()))
    causes: dict[int, str] = {}
    for link, cause in layouts.faults(checked):
        causes.setdefault(row_of_link[id(link)], cause)
    return causes
