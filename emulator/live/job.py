"""One live run, from its start to its report. The commands and `coopnc.live` all use it."""

import socket
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import Any

from emulator.jobs.observer import Observer
from emulator.live.changes import Choices, Step
from emulator.live.channel.application_check import check_delay_can_change
from emulator.live.control.listening import control_socket, load_api, reachable
from emulator.live.measurements import LiveWorkload
from emulator.live.processes import LiveProcesses
from emulator.live.programs.helpers import start_helper
from emulator.live.programs.lab import Lab
from emulator.live.request import Request, Route
from emulator.live.running import Running
from emulator.live.supervisor import Plan, Supervisor
from emulator.results.run_folder import CAPTURE
from emulator.runner.node_inputs import NodeInputs
from nodes.basics import limits
from nodes.basics.errors import InputError
from nodes.basics.names import BUILT_IN_NAMES, scheme_name
from nodes.live.gateways.forwarding import Forwarder
from nodes.net import sockets
from nodes.protocol.messages import BRIEFED, SIDES, ST, Hello


@contextmanager
def live_run(
    request: Request, output: AbstractContextManager[Path | None], observer: Observer
) -> Iterator[Running]:
    """Traffic can be sent inside the block. A run that failed raises at the block's end."""
    ways = request.ways
    with ExitStack() as stack:
        control = stack.enter_context(control_socket(request.control))
        address = reachable(control.getsockname())
        lab = None
        if ways.tun:
            lab = stack.enter_context(Lab(ways, request.scenario.packet_size, address))
        flags = lab.node_flags() if lab else _forwarding_flags(ways.routes)
        folder = stack.enter_context(output)
        channel = LiveProcesses(
            NodeInputs(request.schemes, applications=flags),
            folder / CAPTURE if folder and request.pcap else None,
            ways,
            lab.devices if lab else {},
        )
        stack.enter_context(channel)
        if ways.listen:
            observer.note(f"listening on {sockets.show(channel.address)}")
        if not ways.has_programs:  # someone will look, so load it while the processes start
            load_api()
        listeners = [control, *(lab.listeners if lab else ())]
        supervisor = _go_live(request, channel, listeners, folder, observer)
        # It ends, and writes its report, before the nodes are released: Compose may stop all then.
        run = stack.enter_context(Running(supervisor, address, folder, lab))
        for helper in request.helpers:
            start_helper(helper, run)
        yield run


def _go_live(
    request: Request,
    channel: LiveProcesses,
    listeners: list[socket.socket],
    folder: Path | None,
    observer: Observer,
) -> Supervisor:
    hellos = channel.hellos()
    if any("delay" in step.values for step in request.steps):
        check_delay_can_change(hellos)
    own = frozenset(hellos[ST].scheme_digests)
    named = list(dict.fromkeys(map(scheme_name, request.schemes)))
    announced = _announced(named, hellos)
    scenario = request.scenario.replace(**_named({"scheme": request.scenario.scheme}))
    workload = LiveWorkload(scenario, request.timing, announced, request.mtu)
    channel.go_live(workload)
    plan = Plan(
        workload=workload,
        own_schemes=own,
        choices=Choices(
            tuple(dict.fromkeys([*BUILT_IN_NAMES, *named, *sorted(own)])), request.traces
        ),
        steps=[Step(at, _named(values)) for at, values in request.steps],
        duration=request.duration,
        listeners=listeners,
        host=request.control[0],
        is_watched=not request.ways.has_programs,
    )
    return Supervisor(channel, plan, folder, observer)


def _announced(named: Sequence[str], hellos: Mapping[str, Hello]) -> tuple[str, ...]:
    """The schemes that the nodes hear of at the start. A released node takes no other later."""
    if all(BRIEFED in hello.abilities for hello in hellos.values()):
        return tuple(named[: limits.SCHEMES])
    released = [name for name in BUILT_IN_NAMES if name != "lnc"]
    every = tuple(dict.fromkeys([*released, *named, *sorted(hellos[ST].scheme_digests)]))
    if len(every) > limits.SCHEMES:
        raise InputError(
            f"with older nodes a live run may have {limits.SCHEMES} schemes, "
            "the built-in ones included"
        )
    return every


def _named(values: dict[str, Any]) -> dict[str, Any]:
    """Once ST has loaded a file, its scheme goes by its name."""
    return values | {key: scheme_name(value[0]) for key, value in values.items() if key == "scheme"}


def _forwarding_flags(routes: Mapping[str, Route]) -> dict[str, str]:
    """Each node's flag. What the nodes will do is tried here first, where an error can be told."""
    flags = {}
    with ExitStack() as trial:
        for side, (listen, target) in routes.items():
            trial.enter_context(sockets.listening(listen))
            sender, receiver = SIDES[side]
            flags[sender] = f"--listen={sockets.show(listen)}"
            flags[receiver] = f"--target={Forwarder(target).application}"
    return flags
