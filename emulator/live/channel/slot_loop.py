"""The channel of a live run: it starts the scripts of the air on the proxy, at their times.

Public methods are called from outside the proxy's thread. The slots, and all that a reading or a
change touches, belong to that thread, and are reached through `proxy.call`.
"""

import time
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from typing import Any

from emulator.air.erasures import Erasures
from emulator.air.script import Script, ask
from emulator.air.set_up import brief, require, set_up
from emulator.air.transport import Traffic
from emulator.live.channel.application_check import check_applications
from emulator.live.channel.dispatch import Dispatcher
from emulator.live.channel.down_links import DownLinks
from emulator.live.channel.pacer import COARSE, Pacer
from emulator.live.channel.paths import fit_to_paths
from emulator.live.channel.polling import Stock, carry_replies
from emulator.live.channel.stock_taker import StockTaker
from emulator.live.channel.subcarriers import Subcarriers, batches_of
from emulator.live.measurements import LiveWorkload, Reading
from emulator.scenario.scenario import Scenario, names
from emulator.udp.proxy import Proxy
from nodes.basics import limits
from nodes.basics.errors import CoopncError, InputError, error_for, explain
from nodes.live.records import MOST_SCHEMES, BeforeTally
from nodes.protocol.datagram import CONTROL
from nodes.protocol.messages import (
    BRIEFED,
    LIVE,
    NO_FILE,
    ROLES,
    SIDES,
    ST,
    GoLive,
    Hello,
    Open,
    SetDelay,
    Setup,
    Waiting,
)

AT_ONCE = 4  # batches. A socket's buffer holds their datagrams
REPLIES = limits.BATCHES  # their stream
OVERDUE_SECONDS = 2  # before a request with no answer is worth a warning
LANDING_SECONDS = 0.05  # at the end, for frames that are over to leave the air


class LiveChannel:
    def __init__(self, proxy: Proxy) -> None:
        self._proxy, self._exchanges = proxy, proxy.exchanges
        self._replying: set[str] = set()
        self._carrying = False
        self._unplayed: deque[tuple[int, Script[None]]] = deque()
        self._playing = 0
        self._failure: CoopncError | None = None

    def hellos(self) -> Mapping[str, Hello]:
        return self._proxy.hellos()

    def go_live(self, workload: LiveWorkload) -> None:
        scenario, timing, schemes = workload.scenario, workload.timing, workload.schemes
        proxy = self._proxy
        self._check_nodes(scenario)
        fit_to_paths(proxy, workload.mtu)
        size = scenario.packet_size + limits.LIVE_HEADER
        setup = Setup(
            list(schemes), [0] * len(schemes), scenario.np, scenario.ns, size, NO_FILE, ""
        )
        self._dispatcher = Dispatcher(workload, set_up(proxy, setup, scenario))
        self._stock = Stock(self._dispatcher, proxy.hellos(), time.monotonic)
        self._stock_taker = StockTaker(proxy, self._stock)
        self._down_links = DownLinks(timing)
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

    def read(self, current: bool = False) -> Reading:
        """A `current` one includes what still waits in the nodes' sockets."""
        return self._read(BeforeTally.CATCH_UP if current else BeforeTally.NOTHING)

    def close_entries(self) -> Reading:
        """What the applications send from now on is neither carried nor counted."""
        return self._read(BeforeTally.CLOSE_ENTRY)

    def finish(self) -> Reading:
        """The last reading: nothing is delivered after it. A failed node is left out."""
        self._let_verified_frames_land()
        overdue = self._proxy.call(self._stop)
        return self._reading(self._stock_taker.take_last(), overdue)

    def change(
        self, scenario: Scenario, stretch: int, delay: float | None = None
    ) -> tuple[float, int]:
        """Returns the time, and the first slot that has the change."""
        self._stock_taker.wait()
        persistence = self._brief(scenario)
        if delay is not None:
            self._proxy.start(CONTROL, ask(dict.fromkeys(ROLES, SetDelay(delay)))).result()

        def change() -> tuple[float, int]:
            self._dispatcher.change(scenario, stretch, persistence)
            self._erasures.change(scenario, slot := self._pacer.next_slot)
            return time.monotonic() - self._pacer.started, slot

        return self._proxy.call(change)

    def _brief(self, scenario: Scenario) -> int | None:
        """Tell ST of a change, if it can be told, and get the scheme's persistence."""
        hellos, known = self._proxy.hellos(), self._dispatcher.schemes
        (scheme,) = names(scenario)
        unbriefed = [role.upper() for role in ROLES if BRIEFED not in hellos[role].abilities]
        if scheme not in known and unbriefed:
            raise InputError(f"scheme {scheme} needs a newer coopnc at {' and '.join(unbriefed)}")
        if scheme not in known and len(known) == MOST_SCHEMES:
            raise InputError(f"scheme {scheme}: a live run can try {MOST_SCHEMES} at most")
        return brief(self._proxy, scenario, scheme) if BRIEFED in hellos[ST].abilities else None

    def _read(self, first: BeforeTally) -> Reading:
        if self._failure:
            raise self._failure
        try:
            silent = self._stock_taker.take(first)
        except CoopncError:
            return self.finish()
        return self._reading(silent, self._proxy.call(self._overdue))

    def _reading(self, silent: tuple[str, ...], overdue: set[str]) -> Reading:
        unanswered = tuple(role for role in ROLES if role in overdue and role not in silent)
        traffic = self._proxy.take_traffic()
        return self._proxy.call(lambda: self._take_reading(traffic, silent, unanswered))

    def _let_verified_frames_land(self) -> None:
        """A frame leaves the air in the slot after its last packet, and counts only then."""

        def is_landing() -> bool:
            return any(not flight.unverified for flight in self._dispatcher.in_air)

        deadline = time.monotonic() + LANDING_SECONDS
        while self._proxy.call(is_landing) and time.monotonic() < deadline:
            time.sleep(COARSE)

    def _overdue(self) -> set[str]:
        return self._exchanges.overdue(OVERDUE_SECONDS)

    def _stop(self) -> set[str]:
        """Play and carry nothing more. Returns the nodes that were long overdue."""
        if self._exchanges.failure and not self._failure:
            self._failure = error_for(*explain(self._exchanges.failure))
        self._pacer.stop()
        self._exchanges.on_waiting = lambda _role, _waiting: None
        return self._overdue()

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
        self._pacer = Pacer(slot, self._proxy.sock, lambda: self._dispatcher.has_work, self._play)
        self._exchanges.on_waiting = self._on_waiting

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
        self._down_links.add(lost)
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

    def _take_reading(
        self, traffic: Traffic, silent: tuple[str, ...], unanswered: tuple[str, ...]
    ) -> Reading:
        self._pacer.wake()
        pace, batches = self._pacer.take_pace(), self._batches.values()
        self._erasures.at(pace.slots)  # or the chains would have a long idle time to make up for
        frames = list(self._dispatcher.finished)
        self._dispatcher.finished.clear()
        in_air = (frame for batch in batches for frame in batch.in_air())
        transmissions, coded = zip(*(batch.counts() for batch in batches), strict=True)
        return Reading(
            seconds=time.monotonic() - self._pacer.started,
            pace=pace,
            transmissions=sum(transmissions),
            coded=sum(coded),
            flows={side: self._stock.take_reading(side) for side in SIDES},
            frames=frames,
            traffic=traffic,
            stalls=self._down_links.stalls(in_air, self._dispatcher.scenario),
            unanswered=unanswered,
            silent=silent,
            failure=self._failure,
        )
