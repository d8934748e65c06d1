"""What all four roles share: a set-up, open batches, and a reply to each request."""

from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar

import numpy as np

from nodes.basics import limits
from nodes.basics.errors import PeerError
from nodes.protocol.cache import Cache, Side
from nodes.protocol.messages import (
    HEARD,
    NO_FILE,
    NUMBER,
    Answers,
    Array,
    Close,
    Finish,
    Finished,
    Grant,
    Hello,
    Message,
    Open,
    Ready,
    Receipt,
    Reception,
    Setup,
    Transmission,
    column,
    rows,
)


class BatchState:
    """One node's part in a batch of frames."""

    def __init__(self, setup: Setup, opening: Open) -> None:
        self.setup = setup
        self.scheme, self.frame, self.lanes = opening
        self.cache = Cache(self.lanes, setup.np, setup.ns, setup.packet_size)

    def transmit(self, grant: Grant) -> Transmission:
        raise PeerError("a receiver was asked to transmit")

    def listen(self, reception: Reception) -> Answers:
        """Keep what was heard, and answer Ack for it and Nack for an erasure."""
        heard = (column(reception.fate, self.lanes) == HEARD).nonzero()[0]
        primary = column(reception.primary, self.lanes, NUMBER)
        secondary = column(reception.secondary, self.lanes, NUMBER)
        payloads = rows(reception.payloads, len(heard), self.setup.packet_size)
        if len(heard):
            self.cache.check(primary, secondary)
            self.cache.decode(heard, primary, secondary, payloads)
        return Answers(self.scheme, self.frame, reception.slot, reception.fate)

    def send(self, slot: int, session: Array, primary: Array, secondary: Array) -> Transmission:
        payloads = self.cache.encode(session.nonzero()[0], primary, secondary)
        columns = session.tobytes(), primary.tobytes(), secondary.tobytes()
        return Transmission(self.scheme, self.frame, slot, *columns, payloads)

    def vouch(self, sent: Side, close: Close) -> Receipt:
        """A transmitter's digests of the packets that its receiver says it has."""
        count = sent.held.shape[1]
        bits = rows(close.held, self.lanes, -(-count // 8))
        return sent.receipt(np.unpackbits(bits, axis=1, count=count).view(bool))


Work = TypeVar("Work", bound=BatchState)


class Role(ABC, Generic[Work]):
    name: str

    def __init__(self) -> None:
        self._setup: Setup | None = None
        self._batches: dict[int, Work] = {}

    def hello(self) -> Hello:
        return Hello(self.name, NO_FILE, "", {})

    def prepare(self, setup: Setup) -> None:
        """Get ready for a scenario."""

    @abstractmethod
    def open(self, setup: Setup, opening: Open) -> Work: ...

    @abstractmethod
    def close(self, batch: Work, close: Close) -> Receipt: ...

    def finish(self) -> Finished:
        return Finished([], [], {})

    def handle(self, stream: int, request: Message) -> Message:
        batch = self._batches.get(stream)
        match request:
            case Reception() if batch:
                return batch.listen(request)
            case Grant() if batch:
                return batch.transmit(request)
            case Close() if batch:
                return self.close(self._batches.pop(stream), request)
            case Open() if self._setup:
                self._check_room(self._setup, request)
                self._batches[stream] = self.open(self._setup, request)
                return Ready()
            case Setup():
                _check_limits(request)
                self._setup, self._batches = request, {}
                self.prepare(request)
                return Ready()
            case Finish():
                return self.finish()
        raise PeerError(f"{type(request).__name__} came out of turn")

    def _check_room(self, setup: Setup, opening: Open) -> None:
        lanes = opening.lanes + sum(batch.lanes for batch in self._batches.values())
        if not (
            opening.scheme in setup.schemes
            and 0 <= opening.frame < limits.FRAMES
            and opening.lanes > 0
            and lanes <= limits.most_lanes(setup.np, setup.ns, setup.packet_size)
        ):
            raise PeerError(f"{opening} is beyond the limits")


AnyRole = Role[Any]


def _check_limits(setup: Setup) -> None:
    if not (
        0 <= setup.np <= limits.PACKETS
        and 0 <= setup.ns <= limits.PACKETS
        and 0 < setup.packet_size <= limits.PACKET_SIZE
        and len(setup.schemes) == len(setup.frames_done)
        and NO_FILE <= setup.file_length < 2**63
    ):
        raise PeerError("the scenario is beyond the limits")
