"""report.html for one run."""

from collections.abc import Mapping

from msgspec.structs import astuple

from emulator.analysis.summary import faults
from emulator.analysis.verdict import AGREES
from emulator.report import curves, run_plots, sentences, tables, walk
from emulator.report.html import render
from emulator.results.facts import BASELINE
from emulator.results.findings import Summary
from emulator.results.output import Document
from emulator.scenario.scenario import Scenario, plain, traces
from nodes.basics.names import BUILT_IN_NAMES
from nodes.protocol.messages import Array


def run_page(
    summary: Summary,
    frames: Mapping[str, Array],
    delays: Mapping[str, Array],
    first_frames: Mapping[str, list[Document]],
) -> str:
    scenario, schemes = summary.scenario, summary.findings.schemes
    all_agree = all(scheme.verdict == AGREES for scheme in schemes.values())
    spent = {name: scheme.slots for name, scheme in schemes.items() if scheme.frames}
    own = summary.facts.scheme_digests
    models = {name: curves.models_of(name, scenario, own) for name in schemes}
    return render(
        "run.html",
        summary=summary,
        mood="bad"
        if faults(summary.findings, summary.facts.files)
        else "good"
        if all_agree
        else "plain",
        verdict=sentences.verdict_lines(summary),
        setting=sentences.setting_line(plain(scenario)),
        table=tables.verdict_table(summary),
        shown={m: any(getattr(s, m) for s in schemes.values()) for m in ("normal", "independent")},
        exact=any(scheme.exact for scheme in schemes.values()),
        ideal=[name for name, scheme in schemes.items() if scheme.independent and not scheme.exact],
        histograms={
            name: run_plots.size_plot(name, frames[name], models[name]) for name in schemes
        },
        outage=run_plots.outage_plot(frames, models, scenario),
        delays=_delay_plots(scenario, delays),
        delay_frames=max(map(len, delays.values())),
        spent=spent,
        longest=max((sum(astuple(s)[:3]) for s in spent.values()), default=1),
        gains=tables.gain_table(summary),
        links=tables.link_table(summary),
        traces=[f"{link}: {trace}" for link, trace in traces(scenario).items()],
        traffic=sentences.traffic_line(summary),
        command=_command(summary),
        functions=[s for s in scenario.scheme if s in own and s not in BUILT_IN_NAMES],
        walk={
            "np": scenario.np,
            "ns": scenario.ns,
            "termsShown": walk.TERMS_SHOWN,
            "schemes": [
                {
                    "name": name,
                    "slots": list(walk.replay(first_frames[name], scenario.np, scenario.ns)),
                }
                for name in schemes
                if name in first_frames
            ],
        },
    )


def run_table(summary: Summary) -> str:
    """The verdict alone, as a piece of a notebook's page."""
    return render(
        "notebook.html",
        setting=sentences.setting_line(plain(summary.scenario)),
        table=tables.verdict_table(summary),
        lines=sentences.verdict_lines(summary) + summary.findings.warnings,
    )


def _delay_plots(scenario: Scenario, delays: Mapping[str, Array]) -> dict[str, str]:
    plots = {}
    for side, packets in ("primary", slice(scenario.np)), ("secondary", slice(scenario.np, None)):
        if flow := {
            name: some[:, packets] for name, some in delays.items() if some[:, packets].size
        }:
            plots[side] = run_plots.delay_plot(side, flow)
    return plots


def _command(summary: Summary) -> str:
    values = plain(summary.scenario)
    for side, file in summary.facts.files.items():
        values[f"{side}_file"] = file.path or f"the {side} file"
    if summary.facts.baseline != BASELINE:
        values["baseline"] = summary.facts.baseline
    return " ".join(["coopnc run", *sentences.flags(values)])
