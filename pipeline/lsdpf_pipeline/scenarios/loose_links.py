"""The rows of a file of changes whose drawn links lead nowhere."""

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.snapping import Snapper
from lsdpf_pipeline.scenarios.links.layout import Layouts
from lsdpf_pipeline.scenarios.projects import NewLink
from lsdpf_pipeline.settings import Snapping


def loose_links(arcs: Arcs, links: dict[int, list[NewLink]], asked: list[int]) -> dict[int, str]:
    """Return the cause for each of the `asked` rows whose link cannot be built, even with all `links`, by row."""
    waiting = [row for row in asked if links[row]]
    if not waiting:
        return {}
    layouts = Layouts(arcs, [link for of_row in links.values() for link in of_row], Snapper(arcs, Snapping()))
    causes = {}
    while waiting:
        try:
            layouts.check([link for row in waiting for link in links[row]], is_strict=True)
            break
        except InputError as error:  # It names the first such link, so the search goes on after that.
            message = str(error)
        openings = [f"{links[row][0].where}: " for row in waiting]
        first = [message.startswith(opening) for opening in openings].index(True)
        causes[waiting[first]] = message.removeprefix(openings[first])
        waiting = waiting[first + 1 :]
    return causes
