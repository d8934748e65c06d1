"""Live: a batch of subcarriers, each of which plays frames back to back. No I/O and no clock.

A slot is the Medium's, as in any run. Word of each new frame rides on the slot's own requests.
"""

from collections.abc import Mapping

import numpy as np

from emulator.air.lanes import ENVELOPE_BYTES, LANE_BYTES
from emulator.air.ledger import is_coded
from emulator.air.medium import Medium, Place, Script, Slot
from emulator.live.channel.dispatch import Dispatcher, Flight
from emulator.scenario.scenario import Scenario
from nodes.basics import limits
from nodes.basics.errors import InputError
from nodes.live.records import TURNOVER, Turnover
from nodes.protocol.messages import (
    NO_PACKET,
    NUMBER,
    PR,
    ROLES,
    SR,
    Array,
    Grant,
    Message,
    Reception,
)

MOST_BATCHES = limits.BATCHES - 1  # the last stream carries the applications' replies
NO_SCHEME = "(live)"  # each lane has a scheme and a frame of its own


def batches_of(scenario: Scenario, subcarriers: int) -> list[range]:
    """Equal batches, each of which fits a datagram even if all its lanes carry combinations."""
    size = scenario.packet_size + limits.LIVE_HEADER
    lane = size + LANE_BYTES + TURNOVER.size + scenario.np + scenario.ns
    widest = (limits.DATAGRAM - 2 * ENVELOPE_BYTES) // lane
    most = min(MOST_BATCHES * widest, limits.most_lanes(scenario.np, scenario.ns, size))
    if subcarriers > most:
        raise InputError(
            f"--subcarriers {subcarriers}: with frames of this size the limit is {most:,}"
        )
    width = -(-subcarriers // -(-subcarriers // widest))
    return [range(first, min(first + width, subcarriers)) for first in range(0, subcarriers, width)]


class Subcarriers(Medium):
    def __init__(self, lanes: range, dispatcher: Dispatcher) -> None:
        s = dispatcher.scenario
        super().__init__(len(lanes), s.packet_size + limits.LIVE_HEADER, s.np + s.ns, True)
        self.with_pt = 0
        self.lanes = lanes
        self.transmissions = self.coded = 0
        self._dispatcher = dispatcher
        self._flights: dict[int, tuple[Flight, int]] = {}  # by lane, with `_played` at its start
        self._played = self._slot = 0
        self._unsaid: dict[str, dict[int, bytes]] = {role: {} for role in ROLES}

    @property
    def busy(self) -> bool:
        return bool(self._flights)

    def step(self, slot: int, lost: Array) -> Script[None]:
        self._slot = slot
        if cut := self._at_their_cap():
            self.with_pt &= ~cut
            self.with_st &= ~cut
        to_pt, to_st = self.refill(cut)
        self.with_pt |= to_pt
        self.with_st |= to_st
        place = NO_SCHEME, self.lanes.start, slot
        played = yield from self._with_turnovers(self.play(place, lost.tobytes()))
        self._played += 1
        if played:
            self._count(played)
        elif self._unsaid[PR]:  # receivers hold later packets back until they know of a cut
            yield self._told(dict.fromkeys((PR, SR), self._nothing(place)))

    def refill(self, ended: int) -> tuple[int, int]:
        if ended:
            self.silence(ended)
            for lane in self._lanes_in(ended):
                self._land(lane)
        to_pt = to_st = 0
        if len(self._flights) < self._lanes:
            for lane in (lane for lane in range(self._lanes) if lane not in self._flights):
                if not (flight := self._dispatcher.next_frame(lane, self._slot)):
                    break
                self._flights[lane] = flight, self._played
                self._say(flight.turnover, *ROLES)
                if flight.turnover.np:
                    to_pt |= self._bit(lane)
                else:
                    to_st |= self._bit(lane)
        return to_pt, to_st

    def _at_their_cap(self) -> int:
        lanes = [
            lane
            for lane, (flight, start) in self._flights.items()
            if flight.cap and self._played - start >= flight.cap
        ]
        for lane in lanes:
            self._say(Turnover(lane), PR, SR)
        return sum(map(self._bit, lanes))

    def _land(self, lane: int) -> None:
        flight, start = self._flights.pop(lane)
        flight.b = self._played - start
        self._dispatcher.land(flight)

    def _say(self, turnover: Turnover, *roles: str) -> None:
        """A node that took no part in a lane's last frame hears only of the newest."""
        for role in roles:
            self._unsaid[role][turnover.lane] = TURNOVER.pack(*turnover)

    def _with_turnovers(self, script: Script[Slot | None]) -> Script[Slot | None]:
        try:
            requests = next(script)
            while True:
                requests = script.send((yield self._told(requests)))
        except StopIteration as end:
            slot: Slot | None = end.value
            return slot

    def _told(self, requests: Mapping[str, Message]) -> Mapping[str, Message]:
        told = dict(requests)
        for role, request in requests.items():
            if (unsaid := self._unsaid[role]) and isinstance(request, Grant | Reception):
                told[role] = request._replace(turnover=b"".join(unsaid.values()))
                unsaid.clear()
        return told

    def _count(self, slot: Slot) -> None:
        self.transmissions += slot.signal.lanes.bit_count()
        if self.with_st:
            sides = (np.frombuffer(side, NUMBER) for side in slot.signal[2:4])
            self.coded += int(np.count_nonzero(is_coded(*sides)))

    def _nothing(self, place: Place) -> Reception:
        none = np.full(self._lanes, NO_PACKET, NUMBER).tobytes()
        return Reception(*place, bytes(self._lanes), none, none, b"")

    def _bit(self, lane: int) -> int:
        return 1 << 8 * (self._lanes - 1 - lane)

    def _lanes_in(self, lanes: int) -> list[int]:
        return [lane for lane, flag in enumerate(lanes.to_bytes(self._lanes)) if flag]
