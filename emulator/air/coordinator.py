"""Run a scenario over some transport: set the nodes up, play the batches in order, finish."""

import time
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from emulator.air.lanes import choose_lanes
from emulator.air.ledger import COUNTS, BatchResult
from emulator.air.medium import BatchPlan, Result, Script, ask, play
from emulator.scenario.scenario import Scenario, names
from nodes.protocol.datagram import CONTROL
from nodes.protocol.messages import (
    NO_FILE,
    PR,
    PT,
    ROLES,
    SR,
    ST,
    Finish,
    Finished,
    Hello,
    Setup,
    expect,
)

SIDES = {"primary": (PT, PR), "secondary": (ST, SR)}


@dataclass
class Traffic:
    """What the real network did. None of it is an erasure."""

    datagrams: int = 0
    retries: int = 0
    drops: Counter[str] = field(default_factory=Counter)


class Transport(Protocol):
    """Carries scripts' requests to the four nodes."""

    def hellos(self) -> Mapping[str, Hello]:
        """Wait until all four have joined."""

    def largest_datagram(self) -> int: ...

    def start(self, stream: int, script: Script[Result]) -> Future[Result]: ...

    def take_traffic(self) -> Traffic:
        """The traffic since the last call."""


class Workload(NamedTuple):
    scenario: Scenario
    lanes: int | None = None
    events: bool = False
    frames_done: Mapping[str, int] = {}
    slots_done: Mapping[str, int] = {}


class Progress(NamedTuple):
    """A batch, with the seconds and the traffic since the batch before."""

    batch: BatchResult
    seconds: float
    traffic: Traffic


class Ending(NamedTuple):
    copies: dict[str, dict[str, dict[str, Any]]]  # side → scheme → how its file came out
    traffic: Traffic


class Emulation(Protocol):
    """A Coordinator, in this process or in another."""

    def hellos(self) -> Mapping[str, Hello]: ...
    def begin(self, workload: Workload) -> None: ...
    def batches(self) -> Iterator[Progress]: ...
    def finish(self) -> Ending: ...


class Coordinator:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._workload = Workload(Scenario())

    def hellos(self) -> Mapping[str, Hello]:
        return self._transport.hellos()

    def begin(self, workload: Workload) -> None:
        self._workload, scenario, hellos = workload, workload.scenario, self.hellos()
        schemes = names(scenario)
        done = [workload.frames_done.get(name, 0) for name in schemes]
        setup = Setup(schemes, done, scenario.np, scenario.ns, scenario.packet_size, NO_FILE, "")
        # Transmitters first: if ST lacks a scheme, no receiver has touched its output yet.
        self._transport.start(CONTROL, ask({PT: setup, ST: setup})).result()
        setups = {
            receiver: setup._replace(
                file_length=hellos[sender].file_length, file_digest=hellos[sender].file_digest
            )
            for sender, receiver in SIDES.values()
        }
        self._transport.start(CONTROL, ask(setups)).result()

    def batches(self) -> Iterator[Progress]:
        """The frames not yet done, in the order of frames.csv."""
        clock = time.perf_counter()
        for batch in self._play():
            seconds, clock = time.perf_counter() - clock, time.perf_counter()
            yield Progress(batch, seconds, self._transport.take_traffic())

    def finish(self) -> Ending:
        replies = self._transport.start(CONTROL, ask(dict.fromkeys(ROLES, Finish()))).result()
        finished = {role: expect(Finished, reply) for role, reply in replies.items()}
        traffic = self._transport.take_traffic()
        for report in finished.values():
            traffic.drops.update(report.drops)
        schemes = names(self._workload.scenario)
        copies = {
            side: {
                scheme: {"missing_bytes": missing, "identical": identical}
                for scheme, missing, identical in zip(
                    schemes, *finished[receiver][:2], strict=False
                )
            }
            for side, (_, receiver) in SIDES.items()
        }
        return Ending(copies, traffic)

    def _play(self) -> Iterator[BatchResult]:
        workload, scenario = self._workload, self._workload.scenario
        longest_name = max(names(scenario), key=lambda name: len(name.encode()))
        lanes = choose_lanes(
            scenario, longest_name, self._transport.largest_datagram(), workload.lanes
        )
        spent = Counter(workload.slots_done)
        flying: deque[Future[BatchResult]] = deque()

        def land() -> BatchResult:
            batch = flying.popleft().result()
            spent[batch.scheme] += int(batch.counts[:, COUNTS.index("b")].sum())
            return batch

        for number, (scheme, frames) in enumerate(self._split(lanes.width)):
            if len(flying) == lanes.batches:
                yield land()
            start = None if scenario.trace_start is None else scenario.trace_start + spent[scheme]
            logged = len(frames) if workload.events else int(frames.start == 0)
            script = play(scenario, BatchPlan(scheme, frames, start, logged))
            flying.append(self._transport.start(1 + number % lanes.batches, script))
        while flying:
            yield land()

    def _split(self, width: int) -> Iterator[tuple[str, range]]:
        frames = self._workload.scenario.frames
        for scheme in names(self._workload.scenario):
            for first in range(self._workload.frames_done.get(scheme, 0), frames, width):
                yield scheme, range(first, min(first + width, frames))
