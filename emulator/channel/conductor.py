"""Run a scenario over some transport: set the nodes up, play the batches in order, finish."""

import time
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from emulator.channel.lanes import choose_lanes
from emulator.channel.ledger import COUNTS, Block
from emulator.channel.medium import Batch, Result, Script, ask, play
from emulator.scenario.scenario import Scenario, names
from nodes.datagram import CONTROL
from nodes.wire import NO_FILE, PR, PT, ROLES, SR, ST, Finish, Finished, Hello, Setup, expect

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


class Job(NamedTuple):
    scenario: Scenario
    lanes: int | None = None
    events: bool = False
    frames_done: Mapping[str, int] = {}
    slots_done: Mapping[str, int] = {}


class Progress(NamedTuple):
    """A block, with the seconds and the traffic since the block before."""

    block: Block
    seconds: float
    traffic: Traffic


class Ending(NamedTuple):
    copies: dict[str, dict[str, dict[str, Any]]]  # side → scheme → how its file came out
    traffic: Traffic


class Emulation(Protocol):
    """A Conductor, in this process or in another."""

    def hellos(self) -> Mapping[str, Hello]: ...
    def begin(self, job: Job) -> None: ...
    def blocks(self) -> Iterator[Progress]: ...
    def finish(self) -> Ending: ...


class Conductor:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._job = Job(Scenario())

    def hellos(self) -> Mapping[str, Hello]:
        return self._transport.hellos()

    def begin(self, job: Job) -> None:
        self._job, scenario, hellos = job, job.scenario, self.hellos()
        schemes = names(scenario)
        done = [job.frames_done.get(name, 0) for name in schemes]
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

    def blocks(self) -> Iterator[Progress]:
        """The frames not yet done, in the order of frames.csv."""
        clock = time.perf_counter()
        for block in self._play():
            seconds, clock = time.perf_counter() - clock, time.perf_counter()
            yield Progress(block, seconds, self._transport.take_traffic())

    def finish(self) -> Ending:
        replies = self._transport.start(CONTROL, ask(dict.fromkeys(ROLES, Finish()))).result()
        finished = {role: expect(Finished, reply) for role, reply in replies.items()}
        traffic = self._transport.take_traffic()
        for report in finished.values():
            traffic.drops.update(report.drops)
        schemes = names(self._job.scenario)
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

    def _play(self) -> Iterator[Block]:
        job, scenario = self._job, self._job.scenario
        longest_name = max(names(scenario), key=lambda name: len(name.encode()))
        lanes = choose_lanes(scenario, longest_name, self._transport.largest_datagram(), job.lanes)
        spent = Counter(job.slots_done)
        flying: deque[Future[Block]] = deque()

        def land() -> Block:
            block = flying.popleft().result()
            spent[block.scheme] += int(block.counts[:, COUNTS.index("b")].sum())
            return block

        for number, (scheme, frames) in enumerate(self._batches(lanes.width)):
            if len(flying) == lanes.batches:
                yield land()
            start = None if scenario.trace_start is None else scenario.trace_start + spent[scheme]
            logged = len(frames) if job.events else int(frames.start == 0)
            script = play(scenario, Batch(scheme, frames, start, logged))
            flying.append(self._transport.start(1 + number % lanes.batches, script))
        while flying:
            yield land()

    def _batches(self, width: int) -> Iterator[tuple[str, range]]:
        frames = self._job.scenario.frames
        for scheme in names(self._job.scenario):
            for first in range(self._job.frames_done.get(scheme, 0), frames, width):
                yield scheme, range(first, min(first + width, frames))
