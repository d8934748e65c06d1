"""Live: which waiting packets make the next frame, and what became of each frame.

The channel learns from the transmitters only how many packets they have queued.
"""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count

from emulator.air.coordinator import SIDES
from emulator.live.measurements import LiveFrame, LiveWorkload
from emulator.scenario.scenario import Scenario, names
from nodes.basics import limits
from nodes.basics.errors import PeerError
from nodes.live.records import FrameReceipt, Turnover

WINDOW_BYTES = 64 * 2**20  # from a flow's oldest unverified packet to its newest in the air


@dataclass(slots=True)
class Flight:
    """A frame, from its first slot until both receivers' packets are verified."""

    turnover: Turnover
    stretch: int | None
    cap: int | None
    unsettled: int  # the air, and each flow that it has packets of
    b: int = 0
    outage: bool = False
    verified: bool = True


class Flow:
    def __init__(self, most: int, window: int) -> None:
        self.queued = self.taken = 0  # packets since the start
        self.unverified: dict[int, Flight] = {}  # by their first packet, oldest first
        self._most, self._window = most, window

    @property
    def ready(self) -> int:
        """The window bounds what a receiver holds back while one subcarrier is stuck."""
        if self.taken - next(iter(self.unverified), self.taken) > self._window:
            return 0
        return min(self.queued - self.taken, self._most)


class Dispatcher:
    def __init__(self, workload: LiveWorkload, persistence: Mapping[str, int]) -> None:
        self.scenario, timing, self._schemes = workload
        self._persistence = persistence
        window = min(WINDOW_BYTES // self.scenario.packet_size, limits.QUEUE)
        self.flows = {
            side: Flow(most, max(window, 4 * most * timing.subcarriers))
            for side, most in zip(SIDES, (self.scenario.np, self.scenario.ns), strict=True)
        }
        self.finished: deque[LiveFrame] = deque()
        self._scheme = names(self.scenario)[0]
        self._numbers = count()
        self._stretch = 0

    @property
    def has_work(self) -> bool:
        return any(flow.ready for flow in self.flows.values())

    def change(self, scenario: Scenario, stretch: int) -> None:
        """Frames in the air keep their scheme and their cap."""
        self.scenario, self._scheme, self._stretch = scenario, names(scenario)[0], stretch

    def next_frame(self, lane: int, slot: int) -> Flight | None:
        primary, secondary = flows = self.flows.values()
        if not any(counts := (primary.ready, secondary.ready)):
            return None
        rules = self._schemes.index(self._scheme), self._persistence.get(self._scheme, 0)
        turnover = Turnover(
            lane, *rules, next(self._numbers), slot, *counts, primary.taken, secondary.taken
        )
        flight = Flight(turnover, self._stretch, self.scenario.max_frame, 1)
        for flow, packets in zip(flows, counts, strict=True):
            if packets:
                flow.unverified[flow.taken] = flight
                flow.taken += packets
                flight.unsettled += 1
        return flight

    def land(self, flight: Flight) -> None:
        if flight.stretch != self._stretch:
            flight.stretch = None
        self._settle(flight)

    def verify(self, side: str, decoded: FrameReceipt, sent: FrameReceipt) -> None:
        if (flight := self.flows[side].unverified.pop(decoded.first, None)) is None:
            raise PeerError("a receipt is for no frame")
        flight.outage |= decoded.held.bit_count() < decoded.packets
        flight.verified &= decoded == sent
        self._settle(flight)

    def _settle(self, flight: Flight) -> None:
        flight.unsettled -= 1
        if not flight.unsettled:
            frame, scheme = flight.turnover, self._schemes[flight.turnover.scheme]
            outcome = flight.b, flight.outage, flight.verified
            self.finished.append(LiveFrame(scheme, flight.stretch, frame.np, frame.ns, *outcome))
