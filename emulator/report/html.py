"""Pages: one file each, with no outside resource, and all text escaped."""

import base64
import io
from functools import cache
from typing import Any

import jinja2

from emulator.report import style
from nodes.basics.version import VERSION


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(version=VERSION, **values)


def embed(figure: style.Figure) -> str:
    """A figure as the address of an image. In an <img>, an SVG can run no script."""
    picture = io.BytesIO()
    style.save(figure, picture, "svg")
    return "data:image/svg+xml;base64," + base64.b64encode(picture.getvalue()).decode()


@cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("emulator.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
