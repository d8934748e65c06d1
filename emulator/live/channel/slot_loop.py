"""The channel of a live run: it starts the scripts of the air on the proxy, at their times.

Public methods are called from outside the proxy's thread. All others run on it.
"""

import time
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from typing import Any

from emulator.air.coordinator import SIDES, Traffic, require, set_up
from emulator.air.erasures import Erasures
from emulator.air.medium import Script, ask
from emulator.live.channel.application_check import check_applications
from emulator.live.channel.dispatch import Dispatcher
from emulator.live.channel.pacer import Pacer
from emulator.live.channel.polling import carry_replies, take_stock
from emulator.live.channel.subcarriers import Subcarriers, batches_of
from emulator.live.measurements import FlowReading, LiveWorkload, Reading
from emulator.scenario.scenario import Scenario
from emulator.udp.proxy import Proxy
from nodes.basics import limits
from nodes.basics.errors import InputError
from nodes.protocol.datagram import CONTROL
from nodes.protocol.messages import LIVE, NO_FILE, ROLES, GoLive, Hello, Open, Setup, Waiting

AT_ONCE = 4  # batches. A socket's buffer holds their datagrams
REPLIES = limits.BATCHES  # their stream


class LiveChannel:
    def __init__(self, proxy: Proxy) -> None:
        self._proxy, self._exchanges = proxy, proxy.exchanges
        self._replying: set[str] = set()
        self._carrying = False
        self._unplayed: deque[tuple[int, Script[None]]] = deque()
        self._playing = 0

    def hellos(self) -> Mapping[str, Hello]:
        return self._proxy.hellos()

    def go_live(self, workload: LiveWorkload) -> None:
        (scenario, timing, schemes), proxy = workload, self._proxy
        self._check_nodes(scenario)
        size = scenario.packet_size + limits.LIVE_HEADER
        setup = Setup(
            list(schemes), [0] * len(schemes), scenario.np, scenario.ns, size, NO_FILE, ""
        )
        self._dispatcher = Dispatcher(workload, set_up(proxy, setup))
        self._batches = {
            stream: Subcarriers(lanes, self._dispatcher)
            for stream, lanes in enumerate(batches_of(scenario, timing.subcarriers), 1)
        }
        for stream, batch in self._batches.items():
            opening = Open(schemes[0], batch.lanes.start, len(batch.lanes), combinations=True)
            proxy.start(stream, ask(dict.fromkeys(ROLES, opening))).result()
        self._erasures = Erasures(scenario, range(timing.subcarriers), scenario.trace_start)
        go = GoLive(time.monotonic(), timing.slot, timing.subcarriers, timing.delay, timing.queue)
        proxy.start(CONTROL, ask(dict.fromkeys(ROLES, go))).result()
        proxy.call(lambda: self._start(timing.slot))

    def read(self) -> Reading:
        flows = self._proxy.start(CONTROL, take_stock(self._dispatcher, time.monotonic)).result()
        traffic = self._proxy.take_traffic()
        return self._proxy.call(lambda: self._reading(flows, traffic))

    def change(self, scenario: Scenario, stretch: int) -> tuple[float, int]:
        """Returns the time, and the first slot that has the change."""

        def change() -> tuple[float, int]:
            self._dispatcher.change(scenario, stretch)
            self._erasures.change(scenario, slot := self._pacer.next_slot)
            return time.monotonic() - self._pacer.started, slot

        return self._proxy.call(change)

    def _check_nodes(self, scenario: Scenario) -> None:
        hellos = self._proxy.hellos()
        require(hellos, ROLES, "this is a live run", LIVE)
        check_applications(self._exchanges.roster.members)
        for (sender, _), key in zip(SIDES.values(), ("np", "ns"), strict=True):
            if hellos[sender].file_length != NO_FILE:
                raise InputError(f"{sender.upper()} has a --file, which a live run does not send")
            if hellos[sender].application and not getattr(scenario, key):
                raise InputError(
                    f"--{key} 0: a frame has no room for {sender.upper()}'s application"
                )
        if not any(hello.application for hello in hellos.values()):
            raise InputError(
                "no node has an application: give them --listen and --target, or --tun"
            )

    def _start(self, slot: float) -> None:
        self._pacer = Pacer(slot, self._proxy.sock, self._has_work, self._play)
        self._exchanges.on_waiting = self._on_waiting

    def _has_work(self) -> bool:
        return any(batch.busy for batch in self._batches.values()) or self._dispatcher.has_work

    def _on_waiting(self, role: str, waiting: Waiting) -> None:
        for side, (sender, receiver) in SIDES.items():
            if role == sender:
                flow = self._dispatcher.flows[side]
                flow.queued = max(flow.queued, waiting.packets)
                self._pacer.wake()
            elif role == receiver and waiting.replies:
                self._replying.add(role)
                if not self._carrying:
                    self._carrying = True
                    self._run(REPLIES, carry_replies(self._replying), self._carried)

    def _carried(self) -> None:
        self._carrying = False

    def _play(self, slot: int) -> None:
        lost = self._erasures.at(slot)
        self._unplayed.extend(
            (stream, batch.step(slot, lost[:, batch.lanes.start : batch.lanes.stop]))
            for stream, batch in self._batches.items()
        )
        self._playing = len(self._unplayed)
        for _ in range(AT_ONCE):
            self._play_next()

    def _play_next(self) -> None:
        if self._unplayed:
            self._run(*self._unplayed.popleft(), self._played)

    def _played(self) -> None:
        self._playing -= 1
        if self._playing:
            self._play_next()
        else:
            self._pacer.slot_done()

    def _run(self, stream: int, script: Script[None], then: Callable[[], None]) -> None:
        """If it fails, all stops, and the next reading tells why."""
        future: Future[Any] = Future()
        future.add_done_callback(lambda done: None if done.exception() else then())
        self._exchanges.start(stream, script, future)

    def _reading(self, flows: dict[str, FlowReading], traffic: Traffic) -> Reading:
        self._pacer.wake()
        pace, batches = self._pacer.take_pace(), self._batches.values()
        self._erasures.at(pace.slots)  # or the chains would have a long idle time to make up for
        frames = list(self._dispatcher.finished)
        self._dispatcher.finished.clear()
        counts = sum(b.transmissions for b in batches), sum(b.coded for b in batches)
        seconds = time.monotonic() - self._pacer.started
        return Reading(seconds, pace, *counts, flows, frames, traffic)
