"""What each command does. Each imports its own heavy parts, after its input has been checked."""

import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import closing, redirect_stdout
from typing import Any

from emulator.channel.capture import DISSECTOR
from emulator.cli.flags import given
from emulator.cli.terminal import Terminal
from emulator.jobs import run as runs
from emulator.jobs.options import Options
from emulator.jobs.points import Workers
from emulator.results.folder import REPORT
from emulator.scenario.links import Trace
from emulator.scenario.scenario import Scenario, gather
from nodes.errors import InputError

Command = Callable[[Namespace, Terminal], int]


def carry_out(command: Command, arguments: Namespace) -> int:
    terminal = Terminal(getattr(arguments, "json", False))
    with closing(terminal), redirect_stdout(sys.stderr):  # a scheme's prints are not results
        return command(arguments, terminal)


def run(arguments: Namespace, terminal: Terminal) -> int:
    options = Options(*(getattr(arguments, name) for name in Options._fields))
    values = _values(arguments, terminal)
    return _show(runs.perform(values, options, arguments.out, arguments.resume, terminal), terminal)


def channel(arguments: Namespace, terminal: Terminal) -> int:
    from emulator.jobs.serve import Network, serve

    values = _values(arguments, terminal)
    options = Options(arguments.lanes, "udp", arguments.events, arguments.pcap)
    network = Network(arguments.listen, arguments.wait, arguments.mtu)
    result = serve(values, options, network, arguments.out, arguments.resume, terminal)
    return _show(result, terminal)


def validate(arguments: Namespace, terminal: Terminal) -> int:
    from emulator.jobs.validate import validate

    return _show(validate(arguments.folder, _values(arguments, terminal)), terminal, written=False)


def report(arguments: Namespace, terminal: Terminal) -> int:
    path = str(runs.write_report(runs.load(arguments.folder)))
    terminal.result({"report": path}, path)
    return 0


def model(arguments: Namespace, terminal: Terminal) -> int:
    scenario = Scenario(**_values(arguments, terminal))
    from emulator.analysis import models
    from emulator.report import tables, words

    result = models.model(scenario)
    bound = f"With no cap, no code can have a mean below {words.fixed(result['bound']['mean'], 4)}."
    notes = [bound] * (result["bound"]["mean"] is not None) + result["warnings"]
    terminal.result(
        result, words.setting_line(result["scenario"]), tables.model_table(result), *notes
    )
    return 0


def plan(arguments: Namespace, terminal: Terminal) -> int:
    values = _values(arguments, terminal)
    from emulator.analysis import planner
    from emulator.report import tables, words

    result = planner.plan(outage=arguments.outage, **values)
    reasons = [f"{name}: {s['reason']}" for name, s in result["schemes"].items() if s["reason"]]
    if not any(answers["exact"] for answers in result["schemes"].values()):
        raise InputError(f"--outage {arguments.outage} is impossible. {reasons[-1]}")
    heading = f"{words.setting_line(result['scenario'])}, outage at most {result['outage']:g}"
    terminal.result(result, heading, tables.plan_table(result), *reasons, *result["warnings"])
    return 0


def figures(arguments: Namespace, terminal: Terminal) -> int:
    base = Scenario(**given(arguments))
    from emulator.jobs.figures import figures

    index, faults = figures(base, arguments.out, _workers(arguments), terminal)
    verdict = faults or ["No point disagrees with the exact model."]
    terminal.result({"index": str(index), "faults": faults}, *verdict, f"Figures: {index}")
    return int(bool(faults))


def sweep(arguments: Namespace, terminal: Terminal) -> int:
    values = _values(arguments, terminal)
    from emulator.jobs.sweep import stored_request, sweep
    from emulator.report.tables import sweep_table

    vary = arguments.vary
    if arguments.resume and arguments.out:
        values, vary = stored_request(arguments.out, values, vary)
    if not vary:
        raise InputError("give at least one --vary, such as --vary p1=0.1:0.9:0.1")
    result = sweep(values, vary, arguments.out, arguments.resume, _workers(arguments), terminal)
    terminal.result(
        result._asdict() | {"folder": str(result.folder)},
        sweep_table(result.rows, result.varied),
        *result.faults,
        *(f"Failed: {line}" for line in result.failed),
        f"Results: {result.folder / 'sweep.csv'}, {result.folder / REPORT}",
    )
    return 3 if result.failed else int(bool(result.faults))


def dissector(arguments: Namespace, terminal: Terminal) -> int:
    terminal.result({}, str(DISSECTOR))
    return 0


def _values(arguments: Namespace, terminal: Terminal) -> dict[str, Any]:
    values = gather(arguments.scenario, given(arguments))
    for link, trace in values.items():
        if isinstance(trace, Trace):  # shown at once, so that an inverted trace is noticed
            terminal.note(f"{link}: {trace}")
    return values


def _workers(arguments: Namespace) -> Workers:
    return Workers(arguments.transport, arguments.lanes, arguments.jobs, arguments.scheduler)


def _show(result: runs.Run, terminal: Terminal, written: bool = True) -> int:
    from emulator.analysis.summary import faults
    from emulator.report import tables, words

    summary = result.summary
    for warning in summary["warnings"]:
        terminal.note(f"warning: {warning}")
    lines = words.verdict_lines(summary)
    if written:
        lines += [words.traffic_line(summary), f"Report: {result.folder / REPORT}"]
    heading = words.setting_line(summary["scenario"])
    terminal.result(summary, heading, tables.verdict_table(summary), *lines)
    return int(bool(faults(summary)))
