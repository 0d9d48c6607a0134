"""A page as one HTML file that loads nothing."""

from base64 import b64encode
from hashlib import sha256
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from nextevent_analysis.pages.content import Page, Plot
from nextevent_analysis.pages.drawing import render

_TEMPLATES = Path(__file__).parent / "templates"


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
    script = (_TEMPLATES / "steps.js").read_text(encoding="utf-8")
    return environment.get_template("page.html.jinja").render(
        page=page,
        address=_address,
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
    )
