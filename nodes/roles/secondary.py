"""ST: listen through Session 1, then let a scheme fill Sessions 2 and 3."""

import numpy as np

from nodes.basics.errors import RunError
from nodes.protocol.frame import Scheme
from nodes.protocol.messages import (
    ACK,
    FLAG,
    NO_PACKET,
    NUMBER,
    ST,
    Answers,
    Array,
    Close,
    Grant,
    Hello,
    Open,
    Receipt,
    Reception,
    Setup,
    Transmission,
    column,
)
from nodes.roles.driver import Driver, SchemeError
from nodes.roles.payloads import Source
from nodes.roles.role import BatchState, Role
from nodes.schemes.catalogue import Catalogue

PROGRESS_CHECK_SLOTS = 512


class SecondaryBatch(BatchState):
    def __init__(self, setup: Setup, opening: Open, scheme: Scheme) -> None:
        super().__init__(setup, opening)
        self.deciding: tuple[int, int] | None = None  # (lane, slot), for the watchdog
        self._scheme = scheme
        self._drivers: list[Driver | None] = [None] * self.lanes
        self._acked = np.zeros((2, self.lanes, setup.np), bool)  # by PR and SR, in Session 1
        self._acks = np.zeros((2, self.lanes), np.int64)
        self._pt_sent: Array | None = None

    def listen(self, reception: Reception) -> Answers:
        self._pt_sent = column(reception.primary, self.lanes, NUMBER)
        self.cache.check(self._pt_sent, column(reception.secondary, self.lanes, NUMBER))
        return super().listen(reception)

    def transmit(self, grant: Grant) -> Transmission:
        acks = column(grant.from_pr + grant.from_other, 2 * self.lanes).reshape(2, -1) == ACK
        self._acks += acks
        if self._pt_sent is not None:
            receiver, lane = (acks & (self._pt_sent != NO_PACKET)).nonzero()
            self._acked[receiver, lane, self._pt_sent[lane]] = True
            self._pt_sent = None
        granted = column(grant.granted, self.lanes).nonzero()[0]
        chosen = np.full((3, self.lanes), NO_PACKET, NUMBER)
        chosen[0] = 0
        if len(granted):
            decisions = self._decide(grant.slot, granted.tolist(), *acks.tolist())
            chosen[:, granted] = np.array(decisions, NUMBER).reshape(-1, 3).T
        return self.send(grant.slot, chosen[0].astype(FLAG), chosen[1], chosen[2])

    def _decide(self, slot: int, lanes: list[int], pr: list[bool], sr: list[bool]) -> list[int]:
        decisions: list[int] = []
        drivers, check = self._drivers, slot % PROGRESS_CHECK_SLOTS == 0
        try:
            for lane in lanes:
                self.deciding = lane, slot
                driver = drivers[lane] or self._take_over(lane)
                decision = driver.step(pr[lane], sr[lane])
                decisions += decision
                if check and decision[0]:
                    driver.check_progress(*self._acks[:, lane].tolist())
        except SchemeError as error:
            place = f"frame {self.frame + lane}, slot {slot}"
            raise RunError(f"scheme {self.scheme}, {place}: {error}") from None
        finally:
            self.deciding = None
        return decisions

    def _take_over(self, lane: int) -> Driver:
        st, pr, sr = self.cache.primary.held[lane], self._acked[0, lane], self._acked[1, lane]
        driver = Driver(
            self._scheme, self.frame + lane, self.setup, _bits(st), _bits(pr), _bits(sr)
        )
        self._drivers[lane] = driver
        return driver


class SecondaryTransmitter(Role[SecondaryBatch]):
    name = ST

    def __init__(self, source: Source, catalogue: Catalogue) -> None:
        super().__init__()
        self._source = source
        self._catalogue = catalogue

    def hello(self) -> Hello:
        return Hello(ST, self._source.length, self._source.digest, self._catalogue.digests)

    def prepare(self, setup: Setup) -> None:
        for name in setup.schemes:
            self._catalogue.get(name)

    def open(self, setup: Setup, opening: Open) -> SecondaryBatch:
        batch = SecondaryBatch(setup, opening, self._catalogue.get(opening.scheme))
        packets = self._source.packets(batch.frame, batch.lanes, setup.ns, setup.packet_size)
        batch.cache.secondary.fill(packets)
        return batch

    def close(self, batch: SecondaryBatch, close: Close) -> Receipt:
        return batch.vouch(batch.cache.secondary, close)

    def deciding(self) -> object:
        """Identifies the choice that a scheme is making now, if any."""
        return next((batch.deciding for batch in self._batches.values() if batch.deciding), None)


def _bits(flags: Array) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")
