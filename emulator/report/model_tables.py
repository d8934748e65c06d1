"""The tables of `coopnc model` and `coopnc plan`."""

from collections.abc import Callable
from functools import partial
from typing import Any

from emulator.report.sentences import NOTHING, chance, fixed
from emulator.report.tables import Line, Rows, by_scheme, dig
from emulator.results.output import Document

_four = partial(fixed, digits=4)


def model_table(models: Document) -> Rows:
    capped = models["scenario"]["max_frame"] is not None
    bound = any(scheme["outage_is_bound"] for scheme in models["schemes"].values())

    def each(label: str, key: str, show: Callable[[Any], str] = _four) -> list[Line]:
        return [
            (label, lambda s: show(dig(s, "exact", key))),
            ("  normal", lambda s: show(dig(s, "normal", key))),
            ("  if independent", lambda s: show(dig(s, "independent", key))),
        ]

    return by_scheme(models["schemes"], [
        *each("mean B within cap, exact" if capped else "mean B, exact", "mean"),
        ("  paper" + ", uncapped" * capped, lambda s: _four(dig(s, "paper", "mean"))),
        *each("σ, exact", "std"),
        *each("outage, at most" if bound else "outage, exact", "outage", chance) * capped,
        *each("η_p, exact", "eta_p"),
        *each("η_s, exact", "eta_s"),
    ])  # fmt: skip


def plan_table(plan: Document) -> Rows:
    key, schemes = plan["sought"], plan["schemes"]
    label = {"np": "most Np", "ns": "most Ns", "max_frame": "least cap"}[key]
    bound = any(scheme["outage_is_bound"] for scheme in schemes.values())
    ideal = not any(scheme["independent"] for scheme in schemes.values())

    def size(way: str, scheme: Document) -> str:
        answered = scheme["exact"] or scheme["measured"] or way not in ("exact", "measured")
        return fixed(dig(scheme, way, key), 0) if answered else "none"

    def modelled(way: str, name: str) -> list[Line]:
        outage = "  outage, at most" if bound else "  true outage"
        return [
            (f"{label}, {name}", partial(size, way)),
            (outage, lambda s: chance(dig(s, way, "true_outage"))),
        ]

    def interval(scheme: Document) -> str:
        ends = dig(scheme, "measured", "outage_interval")
        return "–".join(map(chance, ends)) if ends else NOTHING

    ways: dict[str, list[Line]] = {
        "exact": modelled("exact", "exact"),
        "measured": [
            (f"{label}, measured", partial(size, "measured")),
            ("  outage", lambda s: chance(dig(s, "measured", "outage"))),
            ("  95%", interval),
            ("  frames", lambda s: f"{s['measured']['frames']:,}" if s["measured"] else NOTHING),
        ],
        "independent": modelled("independent", "if independent"),
        "normal": modelled("normal", "the paper's normal") * ideal,
    }
    used = [way for way in ways if any(scheme[way] for scheme in schemes.values())]
    return by_scheme(schemes, [line for way in used for line in ways[way]])


def reasons(schemes: Document) -> list[str]:
    """Each reason once, after the schemes that have it."""
    having: dict[str, list[str]] = {}
    for name, scheme in schemes.items():
        having.setdefault(scheme["reason"], []).append(name)
    return [f"{', '.join(names)}: {reason}" for reason, names in having.items() if reason]
