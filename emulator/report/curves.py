"""The numbers behind a plot of B: measured, exact and normal, on one axis."""

import math
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from emulator.analysis import exact, generating, normal
from emulator.analysis.intervals import share_interval
from emulator.analysis.models import has_normal
from emulator.analysis.setting import Setting, fits_the_model
from emulator.report import style
from emulator.results.output import Document
from emulator.scenario.scenario import Scenario
from nodes.protocol.messages import Array

MOST_BARS = 70


class Models(NamedTuple):
    exact: exact.Pmf | None
    normal: normal.Normal | None
    cap: int | None = None


def models_of(scheme: str, scenario: Scenario) -> Models:
    """Outside the models' assumptions, `exact` is for independent losses at the same rates."""
    setting, cap = Setting.of(scenario), scenario.max_frame
    pmf = exact.within(scheme, setting, cap) if scheme in generating.SCHEMES else None
    approximated = fits_the_model(scenario) and has_normal(scheme, setting)
    bell = normal.approximation(scheme, setting) if approximated else None
    return Models(pmf if pmf and pmf.p.any() else None, bell, cap)


def histogram(sizes: Array, models: Models) -> list[Document]:
    """The chance of each frame size, among the frames within the cap. Wide spreads are binned."""
    ends = [int(sizes.min()), int(sizes.max())] if len(sizes) else []
    if models.exact:
        visible = models.exact.sizes[models.exact.p > 2e-3 * models.exact.p.max()]
        ends += [int(visible[0]), int(visible[-1])]
    if not ends:
        return []
    first, last = max(0, min(ends) - 1), min(max(ends) + 1, models.cap or max(ends) + 1)
    width = math.ceil((last - first + 1) / MOST_BARS)
    slots = np.arange(last - width * math.ceil((last - first + 1) / width), last) + 1
    per_slot = {"count": np.bincount(sizes - slots[0], minlength=len(slots)).astype(float)}
    if models.exact:
        pmf = models.exact
        per_slot["exact"] = np.interp(slots, pmf.sizes, pmf.p / pmf.p.sum(), left=0, right=0)
    if models.normal:
        per_slot["normal"] = models.normal.density(slots, models.cap)
    binned = {key: values.reshape(-1, width).sum(axis=1) for key, values in per_slot.items()}

    rows = []
    for i, centre in enumerate(slots.reshape(-1, width).mean(axis=1).tolist()):
        hits = int(binned["count"][i])
        low, high = share_interval(hits, len(sizes))
        shares = {"measured": hits / len(sizes) if len(sizes) else None, "low": low, "high": high}
        shares |= {key: binned[key][i] if key in binned else None for key in ("exact", "normal")}
        rows.append({"b": centre} | {key: share and share / width for key, share in shares.items()})
    return rows


def draw_histogram(panel: Axes, scheme: str, rows: list[Document], bars: bool = False) -> None:
    b, shade = [row["b"] for row in rows], style.colour(scheme)
    if not rows or rows[0]["measured"] is None:
        panel.text(0.5, 0.5, "no frame fitted", ha="center", transform=panel.transAxes)
    elif bars:
        heights = [row["measured"] for row in rows]
        step = b[1] - b[0] if len(b) > 1 else 1
        edges = [at - step / 2 for at in [*b, b[-1] + step]]
        panel.stairs(heights, edges, fill=True, color=shade, alpha=0.3, linewidth=0)
    else:
        seen = [(row["measured"] or None, row["low"], row["high"]) for row in rows]
        style.draw_measured(panel, scheme, b, seen)
    for key, look in ("exact", style.EXACT), ("normal", style.NORMAL):
        if rows and rows[0][key] is not None:
            panel.plot(b, [row[key] for row in rows], color=shade, **look)
    panel.locator_params(axis="x", integer=True)
    panel.set(xlabel="frame size B (slots)", ylabel="probability")


def draw_outage(panel: Axes, scheme: str, frames: Array, scenario: Scenario) -> None:
    """P(B > cap) for every cap up to the run's own."""
    sizes = np.sort(np.where(frames["outage"], np.iinfo(np.int32).max, frames["b"]))
    if not len(sizes):
        return
    first, last = int(frames["b"].min()) - 1, int(frames["b"].max())
    caps = np.unique(np.linspace(first, last, 25).round().astype(int))
    beyond = (len(sizes) - np.searchsorted(sizes, caps, side="right")).tolist()
    seen = [(n / len(sizes) or None, *share_interval(n, len(sizes))) for n in beyond]
    style.draw_measured(panel, scheme, caps.tolist(), seen)

    models, shade = models_of(scheme, scenario), style.colour(scheme)
    reach = scenario.max_frame or last + max(2, (last - first) // 6)
    if models.exact:
        reach = min(reach, max(last, int(models.exact.sizes[-1])) + 1)
        first = min(first, int(models.exact.sizes[(models.exact.p.cumsum() > 1e-3).argmax()]))
    caps = np.unique(np.linspace(first, reach, 120).round())
    if models.exact:
        fitted = np.interp(caps, models.exact.sizes, models.exact.p.cumsum(), left=0)
        panel.plot(caps, (1 - fitted).clip(min=1e-16), color=shade, **style.EXACT)
    if models.normal:
        panel.plot(caps, models.normal.beyond(caps).clip(min=1e-16), color=shade, **style.NORMAL)
