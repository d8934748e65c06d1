"""One look for every plot, whatever the user's own matplotlib settings.

Only this module imports matplotlib. Make and save each figure inside `own_settings()`.
"""

import os
import sys
import threading
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from emulator.report.palette import GREY, look


@contextmanager
def _backend_if_valid() -> Iterator[None]:
    """matplotlib will not load if MPLBACKEND names a backend that it lacks. We need none."""
    backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
    try:
        yield
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend:
        with suppress(ValueError):  # the user's own plots still get a valid one
            matplotlib.rcParams["backend"] = backend


with _backend_if_valid():
    import matplotlib
    from matplotlib.axes import Axes as Axes
    from matplotlib.figure import Figure as Figure
    from matplotlib.lines import Line2D
    from matplotlib.transforms import Bbox as Bbox

_UNDATED = {"svg": ("Date", "Creator"), "pdf": ("CreationDate",)}
# Journals refuse the default Type 3 fonts.
_OWN = {"pdf.fonttype": 42, "svg.hashsalt": "coopnc", "lines.markerfacecolor": "white"}
_DRAWING = threading.RLock()  # matplotlib's settings are shared by all threads

EXACT: dict[str, Any] = {"linestyle": "-", "linewidth": 1.4}
NORMAL: dict[str, Any] = {"linestyle": "--", "linewidth": 1.1}
MEASURED: dict[str, Any] = {"linestyle": "none", "markersize": 4}


@contextmanager
def own_settings(changes: Mapping[str, Any] = {}) -> Iterator[None]:
    """matplotlib's defaults for a while, and then the user's settings again. Also a decorator."""
    defaults = matplotlib.rcParamsDefault
    with _DRAWING, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph ", UserWarning)  # one that the font lacks
        settings: Any = {key: defaults[key] for key in defaults if key != "backend"}
        with matplotlib.rc_context(settings | _OWN | dict(changes)):
            yield


def save(figure: Figure, target: Path | BinaryIO, kind: str, dpi: int = 160) -> None:
    """Write a png, pdf or svg. The same figure gives the same bytes."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # a cramped layout
        figure.savefig(target, format=kind, dpi=dpi, metadata=dict.fromkeys(_UNDATED.get(kind, ())))


def colour(scheme: str) -> str:
    return look(scheme).colour


def panels(
    rows: int, columns: int, size: tuple[float, float], shared: bool = False
) -> tuple[Figure, list[Axes]]:
    """`size` is of one panel, in inches. `shared` gives all the same axes."""
    figure = Figure(figsize=(columns * size[0], rows * size[1]), layout="constrained")
    axes = list(figure.subplots(rows, columns, sharex=shared, sharey=shared, squeeze=False).flat)
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(color="#e6e6e6", linewidth=0.6)
        panel.set_axisbelow(True)
    return figure, axes


def draw_measured(
    panel: Axes,
    scheme: str,
    x: Sequence[Any],
    points: Iterable[Sequence[float | None]],
    among: Iterable[str] = (),
) -> None:
    """Each point is (value, low, high). What could not be measured is left out."""
    known = [(at, *point) for at, point in zip(x, points, strict=True) if point[0] is not None]
    if known:
        at, value, low, high = zip(*known, strict=True)
        shade, marker = look(scheme, among)
        bars = [bar for bar in zip(at, low, high, strict=True) if None not in bar]
        if bars:
            panel.vlines(*zip(*bars, strict=True), color=shade, linewidth=0.8)
        panel.plot(at, value, **_marked(shade, marker))


def add_legend(
    figure: Figure, schemes: Collection[str], curves: dict[str, Any], columns: int
) -> None:
    """`curves` maps a label to its line style."""
    entries = {scheme: Line2D([], [], **_marked(*look(scheme, schemes))) for scheme in schemes}
    entries |= {label: Line2D([], [], color=GREY, **style) for label, style in curves.items()}
    labels = [literal(label) for label in entries]
    figure.legend(
        entries.values(), labels, loc="outside upper center", ncols=columns, frameon=False
    )


def _marked(shade: str, marker: str) -> dict[str, Any]:
    """Crosses and stars have no room for a hollow."""
    solid = {
        "markerfacecolor": shade,
        "markeredgewidth": 0,
        "markersize": 7 if marker == "*" else 5,
    }
    return MEASURED | {"color": shade, "marker": marker} | (solid if marker in "XP*" else {})


def log_scale(set_scale: Callable[..., None], shift: float = 0) -> None:
    """Of x + shift, so that with a shift of 1 the values 0, 1, 3, 7 are evenly spaced."""
    scale = lambda x: np.log(np.maximum(x + shift, 1e-300)), lambda x: np.exp(x) - shift
    set_scale("function", functions=scale)


def literal(text: str) -> str:
    """Keep matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")
