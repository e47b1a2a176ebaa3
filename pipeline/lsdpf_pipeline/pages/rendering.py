"""A template, its scripts and its data in one file. Users' text is escaped here and set as text in the page."""

import base64
import html
from typing import Any

import jinja2
import numpy as np

from lsdpf_pipeline.files.storage import Location, writing
from lsdpf_pipeline.messages import closing_log


def packed(values: np.ndarray, dtype: str) -> str:
    """Return an array's bytes in this type, as base64 for `unpack` in common.js."""
    return base64.b64encode(np.ascontiguousarray(values, dtype).tobytes()).decode()


def axis_title(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


class Page:
    """A page that needs no other file. A notebook shows it in a frame of its own."""

    def __init__(self, title: str, text: str) -> None:
        self._title = title
        self.html = text

    def __repr__(self) -> str:
        return f"<Page {self._title!r}, {len(self.html) / 1e6:.1f} MB of HTML>"

    def _repr_html_(self) -> str:
        title = html.escape(self._title)
        text = html.escape(self.html)
        style = "width: 100%; height: 820px; border: 0; background: white"
        return f'<div><iframe title="{title}" sandbox="allow-scripts" style="{style}" srcdoc="{text}"></iframe></div>'


def render(template: str, title: str, **context: Any) -> Page:
    """Fill a file of the folder `templates` with the title and these other variables."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("lsdpf_pipeline.pages"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["number"] = lambda value, decimals=0: f"{value:,.{decimals}f}"
    return Page(title, environment.get_template(template).render(context, title=title))


def write_page(out: Location, page: Page) -> None:
    content = page.html.encode()
    with writing(out) as file:
        file.write(content)
    closing_log.info("Wrote %s (%.1f MB).", out, len(content) / 1e6)
