"""One live run: check all that was asked for, start the processes, and write the report."""

import asyncio
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from emulator.air.coordinator import SIDES
from emulator.jobs.observer import Observer
from emulator.live.changes import Choices, Step, read_timeline
from emulator.live.channel.subcarriers import batches_of
from emulator.live.control.guard import control_socket
from emulator.live.measurements import LiveWorkload
from emulator.live.processes import LiveProcesses
from emulator.live.report.page import report_page
from emulator.live.results import live_folder
from emulator.live.results.live_folder import LiveSummary
from emulator.live.supervisor import LiveControl
from emulator.live.timing import parse_live, timing_of
from emulator.results.output import claim
from emulator.results.run_folder import CAPTURE, REPORT
from emulator.runner.node_inputs import NodeInputs
from emulator.scenario.links import Trace
from emulator.scenario.scenario import LiveScenario, Scenario, traces, typed
from nodes.basics import limits
from nodes.basics.errors import InputError, RunError
from nodes.basics.files import replace_file
from nodes.basics.names import BUILT_IN_NAMES, is_scheme_file, scheme_name
from nodes.live.gateways.forwarding import Forwarder
from nodes.live.gateways.namespaces import namespaces
from nodes.live.gateways.tun import ADDRESSES
from nodes.net import sockets
from nodes.protocol.messages import ROLES, ST
from nodes.schemes.catalogue import Catalogue

DEFAULTS = {"scheme": "anc", "packet_size": 1400}
Route = tuple[sockets.Address, sockets.Address]  # where it listens, and its target


class Attachments(NamedTuple):
    """How applications reach the nodes, or where the channel waits for nodes that have theirs."""

    routes: Mapping[str, Route] = {}  # by side
    tun: str | None = None
    listen: sockets.Address | None = None
    wait: float = limits.WAIT_SECONDS


def live(
    values: Mapping[str, Any], given: Mapping[str, Any], ways: Attachments, observer: Observer
) -> tuple[LiveSummary, Path]:
    """`values` are the scenario's, and `given` has the other flags."""
    scenario = _scenario(values, observer)
    timing = timing_of(given, scenario)
    batches_of(scenario, timing.subcarriers)
    duration = None if given["duration"] is None else parse_live("duration", given["duration"])
    steps = read_timeline(given["timeline"], scenario) if given["timeline"] else []
    schemes, recorded = _loaded(scenario, steps, observer)
    if not ways.listen:
        Catalogue(schemes)
    with ExitStack() as stack:
        control = stack.enter_context(control_socket(given["control"]))
        inputs = NodeInputs(schemes, applications=_attach(ways, stack))
        folder = stack.enter_context(claim(given["out"]))
        capture = folder / CAPTURE if given["pcap"] else None
        channel = stack.enter_context(LiveProcesses(inputs, capture, ways.listen, ways.wait))
        if ways.listen:
            observer.note(f"listening on {sockets.show(channel.address)}")
        import_module("scipy.stats")  # now, as it would hold up the first verdict
        own = frozenset(channel.hellos()[ST].scheme_digests)
        offered = tuple(dict.fromkeys([*BUILT_IN_NAMES, *map(scheme_name, schemes), *sorted(own)]))
        if len(offered) > limits.SCHEMES:
            raise InputError(
                f"a live run may have {limits.SCHEMES} schemes, the built-in ones included"
            )
        scenario = scenario.replace(**_named({"scheme": scenario.scheme}))
        channel.go_live(workload := LiveWorkload(scenario, timing, offered))
        run = LiveControl(channel, workload, Choices(offered, recorded), own, folder, observer)
        for line in _welcome(ways, control.getsockname(), folder):
            observer.note(line)
        steps = [Step(at, _named(values)) for at, values in steps]
        summary = asyncio.run(run.run(control, given["control"][0], steps, duration))
        write_live_report(folder)  # before the nodes are released: Compose may stop all then
        if summary.failure:
            error = RunError(summary.failure)
            error.add_note(f"what was measured until then is in {folder}")
            raise error
    return summary, folder


def write_live_report(folder: Path) -> Path:
    summary, changes = live_folder.read_summary(folder), live_folder.read_changes(folder)
    replace_file(folder / REPORT, report_page(summary, live_folder.read_rows(folder), changes))
    return folder / REPORT


def _scenario(values: Mapping[str, Any], observer: Observer) -> Scenario:
    scenario = LiveScenario(**(DEFAULTS | dict(values)))
    if len(scenario.scheme) > 1:
        advice = "change it as it runs, or with --timeline"
        raise InputError(
            f"--scheme {typed(scenario.scheme)}: a live run has one at a time; {advice}"
        )
    if "frames" in values:
        observer.note("`frames` has no effect on a live run; --duration ends it")
    return scenario


def _loaded(
    scenario: Scenario, steps: Sequence[Step], observer: Observer
) -> tuple[list[str], list[Trace]]:
    """The schemes and the traces that the scenario and its timeline name."""
    schemes = [
        *scenario.scheme,
        *(scheme for step in steps for scheme in step.values.get("scheme", ())),
    ]
    files = set(filter(is_scheme_file, schemes))
    if len(set(map(scheme_name, files))) < len(files):
        raise InputError(f"--timeline: two of the schemes {', '.join(sorted(files))} have one name")
    recorded = {trace.spec: trace for trace in traces(scenario).values()}
    for link, trace in (item for step in steps for item in step.values.items()):
        if isinstance(trace, Trace) and recorded.setdefault(trace.spec, trace) is trace:
            observer.note(f"{link}: {trace}")
    if scenario.trace_start is not None and not recorded:
        raise InputError(f"--trace-start {scenario.trace_start}: no link is a trace")
    return list(dict.fromkeys(schemes)), list(recorded.values())


def _named(values: dict[str, Any]) -> dict[str, Any]:
    """Once ST has loaded a file, its scheme goes by its name."""
    return values | {key: scheme_name(value[0]) for key, value in values.items() if key == "scheme"}


def _attach(ways: Attachments, stack: ExitStack) -> dict[str, str]:
    """Each node's flag. What the nodes will do is tried here first, where an error can be told."""
    if ways.tun is not None:
        stack.enter_context(namespaces(ways.tun, ROLES, "--primary LISTEN=TARGET"))
        return dict.fromkeys(ROLES, f"--tun={ways.tun}")
    flags = {}
    with ExitStack() as trial:
        for side, (listen, target) in ways.routes.items():
            trial.enter_context(sockets.listening(listen))
            sender, receiver = SIDES[side]
            flags[sender] = f"--listen={sockets.show(listen)}"
            flags[receiver] = f"--target={Forwarder(target).application}"
    return flags


def _welcome(ways: Attachments, control: sockets.Address, folder: Path) -> list[str]:
    lines = [
        f"{side}: {' → '.join(map(sockets.show, route))}" for side, route in ways.routes.items()
    ]
    lines += [
        f"{side}: ip netns exec {ways.tun}-{sender} ping {ADDRESSES[receiver]}"
        for side, (sender, receiver) in SIDES.items()
        if ways.tun
    ]
    return [*lines, f"results: {folder}", f"the page: http://{sockets.show(control)}/"]
