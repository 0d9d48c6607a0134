"""A page as one HTML file that loads nothing."""

import re
from base64 import b64encode
from hashlib import sha256
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from nextevent_analysis.pages.content import Page, Plot
from nextevent_analysis.pages.drawing import render

_TEMPLATES = Path(__file__).parent / "templates"
_FIGURE = re.compile(r"[-+\d.e±%,()\[\] to]{8,40}")  # with its interval, which stays on one line
_MOST_BYTES = 2_990_000


def _address(plot: Plot) -> str:
    return "data:image/svg+xml;base64," + b64encode(render(plot, "svg")).decode()


def as_html(page: Page) -> str:
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["figure"] = _FIGURE.fullmatch
    films = [section.film for section in page.sections if section.film]
    scripts = {
        name: (_TEMPLATES / f"{name}.js").read_text(encoding="utf-8")
        for name in (["steps", "animation"] if films else ["steps"])
    }
    hashes = [b64encode(sha256(script.encode()).digest()).decode() for script in scripts.values()]
    template = environment.get_template("page.html.jinja")
    while True:
        text = template.render(page=page, address=_address, scripts=scripts, script_hashes=hashes)
        excess = len(text.encode(errors="replace")) - _MOST_BYTES
        if excess <= 0 or not any(film.shorten(excess) for film in films):
            return text
