"""Pages: one file each, with no outside resource, and all text escaped."""

import base64
import io
from functools import cache
from typing import TYPE_CHECKING, Any

import jinja2

from nodes.basics.version import VERSION

if TYPE_CHECKING:
    from emulator.report.style import Figure


def render(template: str, package: str = "emulator.report", /, **values: Any) -> str:
    """A template of `package`, which may extend those of this one."""
    return _environment(package).get_template(template).render(version=VERSION, **values)


def embed(figure: "Figure") -> str:
    """A figure as the address of an image. In an <img>, an SVG can run no script."""
    from emulator.report.style import save  # a page with no plot need not load matplotlib

    picture = io.BytesIO()
    save(figure, picture, "svg")
    return "data:image/svg+xml;base64," + base64.b64encode(picture.getvalue()).decode()


@cache
def _environment(package: str) -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.ChoiceLoader(list(map(jinja2.PackageLoader, (package, "emulator.report")))),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
