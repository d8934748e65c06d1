"""report.html for one run."""

from collections.abc import Mapping

from msgspec.structs import astuple

from emulator.analysis.summary import faults
from emulator.analysis.verdict import AGREES
from emulator.report import curves, style, tables, words
from emulator.report.delay_plot import delay_plot
from emulator.report.html import embed, render
from emulator.results.facts import BASELINE
from emulator.results.findings import Summary
from emulator.results.output import Document
from emulator.scenario.scenario import Scenario, plain, traces
from nodes.protocol.messages import Array


@style.own_settings()
def run_page(
    summary: Summary,
    frames: Mapping[str, Array],
    delays: Mapping[str, Array],
    first_frames: Mapping[str, list[Document]],
) -> str:
    scenario, schemes = summary.scenario, summary.findings.schemes
    all_agree = all(scheme.verdict == AGREES for scheme in schemes.values())
    spent = {name: scheme.slots for name, scheme in schemes.items() if scheme.frames}
    fields = "session", "primary", "secondary", "heard_by"
    return render(
        "run.html",
        summary=summary,
        mood="bad"
        if faults(summary.findings, summary.facts.files)
        else "good"
        if all_agree
        else "plain",
        verdict=words.verdict_lines(summary),
        setting=words.setting_line(plain(scenario)),
        table=tables.verdict_table(summary),
        ideal=any(scheme.independent for scheme in schemes.values()),
        histograms={name: _histogram(name, scenario, frames[name]) for name in schemes},
        outage=_outage(scenario, frames),
        delays=_delay_plots(scenario, delays),
        delay_frames=max(map(len, delays.values())),
        spent=spent,
        longest=max((sum(astuple(s)[:3]) for s in spent.values()), default=1),
        gains=tables.gain_table(summary),
        links=tables.link_table(summary),
        traces=[f"{link}: {trace}" for link, trace in traces(scenario).items()],
        traffic=words.traffic_line(summary),
        command=_command(summary),
        walk={
            "np": scenario.np,
            "ns": scenario.ns,
            "schemes": [
                {
                    "name": name,
                    "slots": [[slot[key] for key in fields] for slot in first_frames[name]],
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
        setting=words.setting_line(plain(summary.scenario)),
        table=tables.verdict_table(summary),
        lines=words.verdict_lines(summary) + summary.findings.warnings,
    )


def _delay_plots(scenario: Scenario, delays: Mapping[str, Array]) -> dict[str, str]:
    plots = {}
    for side, packets in ("primary", slice(scenario.np)), ("secondary", slice(scenario.np, None)):
        if flow := {
            name: some[:, packets] for name, some in delays.items() if some[:, packets].size
        }:
            plots[side] = delay_plot(side, flow)
    return plots


def _histogram(scheme: str, scenario: Scenario, frames: Array) -> str:
    figure, (panel,) = style.panels(1, 1, (3.8, 2.8), margins=(0.19, 0.17, 0.97, 0.9))
    rows = curves.histogram(frames["b"][frames["outage"] == 0], curves.models_of(scheme, scenario))
    curves.draw_histogram(panel, scheme, rows, bars=True)
    panel.set_title(scheme, y=1)
    panel.locator_params(nbins=5)
    return embed(figure)


def _outage(scenario: Scenario, frames: Mapping[str, Array]) -> str:
    figure, (panel,) = style.panels(1, 1, (5.6, 3.8), margins=(0.16, 0.13, 0.98, 0.88))
    most = max(1, *map(len, frames.values()))
    panel.set(
        yscale="log", ylim=(min(0.2 / most, 0.01), 1.4), xlabel="cap (slots)", ylabel="outage"
    )
    panel.yaxis.set_major_formatter("{x:g}")  # powers of ten would load the slow maths parser
    panel.minorticks_off()
    for scheme, sample in frames.items():
        curves.draw_outage(panel, scheme, sample, scenario)
    style.add_legend(figure, frames, {}, 4)
    return embed(figure)


def _command(summary: Summary) -> str:
    values = plain(summary.scenario)
    for side, file in summary.facts.files.items():
        values[f"{side}_file"] = file.path or f"the {side} file"
    if summary.facts.baseline != BASELINE:
        values["baseline"] = summary.facts.baseline
    return " ".join(["coopnc run", *words.flags(values)])
