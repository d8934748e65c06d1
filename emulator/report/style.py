"""One look for every plot. The colours are Okabe and Ito's, for colour-blind readers."""

import zlib
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

GREY = "#555555"
_BUILT_IN = {
    "arq": ("#333333", "o"),
    "snc": ("#D55E00", "s"),
    "anc": ("#0072B2", "^"),
    "onc": ("#009E73", "D"),
}
_SPARE_COLOURS, _SPARE_MARKERS = ("#CC79A7", "#E69F00", "#56B4E9"), "vPX*<>h"

EXACT: dict[str, Any] = {"linestyle": "-", "linewidth": 1.4}
NORMAL: dict[str, Any] = {"linestyle": "--", "linewidth": 1.1}
MEASURED: dict[str, Any] = {"linestyle": "none", "markersize": 4, "markerfacecolor": "white"}


def colour(scheme: str) -> str:
    return _look(scheme)[0]


def _look(scheme: str) -> tuple[str, str]:
    """A user's scheme gets its look from its name, so that it too is the same everywhere."""
    number = zlib.crc32(scheme.encode())
    spare = _SPARE_COLOURS[number % 3], _SPARE_MARKERS[number % 7]
    return _BUILT_IN.get(scheme, spare)


def panels(
    rows: int,
    columns: int,
    size: tuple[float, float],
    margins: tuple[float, float, float, float] | None = None,
) -> tuple[Figure, list[Axes]]:
    """`size` is of one panel, in inches. Fixed margins spare the time of an automatic layout."""
    figure = Figure(
        figsize=(columns * size[0], rows * size[1]), layout=None if margins else "constrained"
    )
    if margins:
        figure.subplots_adjust(*margins)
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(color="#e6e6e6", linewidth=0.6)
        panel.set_axisbelow(True)
    return figure, axes


def draw_measured(
    panel: Axes, scheme: str, x: Sequence[Any], points: Iterable[Sequence[float | None]]
) -> None:
    """Each point is (value, low, high). What could not be measured is left out."""
    known = [(at, *point) for at, point in zip(x, points, strict=True) if point[0] is not None]
    if known:
        at, value, low, high = zip(*known, strict=True)
        shade, marker = _look(scheme)
        bars = [bar for bar in zip(at, low, high, strict=True) if None not in bar]
        if bars:
            panel.vlines(*zip(*bars, strict=True), color=shade, linewidth=0.8)
        panel.plot(at, value, color=shade, marker=marker, **MEASURED)


def add_legend(
    figure: Figure, schemes: Iterable[str], curves: dict[str, Any], columns: int
) -> None:
    """`curves` maps a label to its line style."""
    entries = {
        scheme: Line2D([], [], color=colour(scheme), marker=_look(scheme)[1], **MEASURED)
        for scheme in schemes
    } | {label: Line2D([], [], color=GREY, **style) for label, style in curves.items()}
    labels = [literal(label) for label in entries]
    figure.legend(
        entries.values(), labels, loc="outside upper center", ncols=columns, frameon=False
    )


def literal(text: str) -> str:
    """Keep matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")
