"""The tables of `coopnc model` and `coopnc plan`."""

from collections.abc import Callable
from typing import Any

from emulator.report.tables import Line, Rows, by_scheme, dig
from emulator.report.words import chance, fixed
from emulator.results.output import Document


def model_table(models: Document) -> Rows:
    capped = models["scenario"]["max_frame"] is not None

    def both(label: str, key: str, show: Callable[[Any], str]) -> list[Line]:
        return [
            (f"{label}, exact", lambda s: show(s["exact"][key])),
            ("  normal", lambda s: show(dig(s, "normal", key))),
        ]

    return by_scheme(models["schemes"], [
        *both("mean B within cap" if capped else "mean B", "mean", lambda v: fixed(v, 4)),
        ("  paper" + ", uncapped" * capped, lambda s: fixed(dig(s, "paper", "mean"), 4)),
        *both("σ", "std", lambda v: fixed(v, 4)),
        *both("outage", "outage", chance) * capped,
        *both("η_p", "eta_p", lambda v: fixed(v, 4)),
        *both("η_s", "eta_s", lambda v: fixed(v, 4)),
    ])  # fmt: skip


def plan_table(plan: Document) -> Rows:
    key = plan["sought"]
    label = {"np": "most Np", "ns": "most Ns", "max_frame": "least cap"}[key]
    return by_scheme(plan["schemes"], [
        (f"{label}, exact", lambda s: str(s["exact"][key]) if s["exact"] else "none"),
        ("  true outage", lambda s: chance(dig(s, "exact", "true_outage"))),
        (f"{label}, the paper's normal", lambda s: fixed(dig(s, "normal", key), 0)),
        ("  true outage", lambda s: chance(dig(s, "normal", "true_outage"))),
    ])  # fmt: skip
