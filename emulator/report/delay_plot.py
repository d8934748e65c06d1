"""The distribution of a flow's delay: the share of its packets decoded by each slot."""

from collections.abc import Mapping

import numpy as np

from emulator.report import style
from emulator.report.html import embed
from nodes.protocol.messages import Array

MOST_STEPS = 400


def delay_plot(side: str, delays: Mapping[str, Array]) -> str:
    """`delays` has [frame, packet] for each scheme. A lost packet, 0, keeps its curve below 1."""
    figure, (panel,) = style.panels(1, 1, (4.6, 3.4), margins=(0.14, 0.14, 0.98, 0.86))
    last = max(1, *(int(some.max(initial=0)) for some in delays.values()))
    slots = np.unique(np.linspace(0, last + 1, MOST_STEPS).round().astype(int))
    for scheme, some in delays.items():
        for values, look in (some, style.EXACT), (_in_order(some), style.NORMAL):
            decoded = np.searchsorted(np.sort(values[some > 0]), slots, side="right")
            panel.step(slots, decoded / some.size, where="post", color=style.colour(scheme), **look)
    panel.set(xlabel=f"delay of {side} packets (slots)", ylabel="share decoded", ylim=(0, 1.02))
    panel.locator_params(nbins=5)
    style.add_legend(figure, delays, {}, 4)
    return embed(figure)


def _in_order(delays: Array) -> Array:
    return np.maximum.accumulate(delays, axis=1)
