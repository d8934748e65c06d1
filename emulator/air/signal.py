"""What is on the air in one slot, and what is left of it at a listener.

The paper's links are erasure channels: a packet arrives whole, or not at all.
"""

from typing import NamedTuple

import numpy as np

from nodes.basics.errors import PeerError
from nodes.protocol.columns import Lanes, column, pack_vectors, rows, unpack_vectors
from nodes.protocol.messages import (
    ERASED,
    FLAG,
    HEARD,
    NO_PACKET,
    NUMBER,
    UNUSED,
    Array,
    Reception,
    Transmission,
)

LAST_SESSION = 3


class Shape(NamedTuple):
    """Of a batch: its lanes, and the frame in each."""

    lanes: int
    np: int
    ns: int
    packet_size: int


class Place(NamedTuple):
    """What each of a slot's messages begins with."""

    scheme: str
    frame: int  # in the first lane
    slot: int


class Signal(NamedTuple):
    """The columns are those of a Transmission."""

    lanes: Lanes  # that are in use
    session: Array
    primary: Array
    secondary: Array
    payloads: Array  # [entry, byte], an entry for each lane in use
    vectors: bytes

    @classmethod
    def silence(cls, shape: Shape) -> "Signal":
        none = np.full(shape.lanes, NO_PACKET, NUMBER)
        session = np.full(shape.lanes, UNUSED, FLAG)
        return cls(session != UNUSED, session, none, none, rows(b"", 0, shape.packet_size), b"")

    @classmethod
    def of(cls, sent: Transmission, granted: Lanes, shape: Shape) -> "Signal":
        session = column(sent.session, shape.lanes)
        if np.count_nonzero(session > LAST_SESSION * granted):
            raise PeerError(
                "a transmission has no such session, or uses a lane that is not its own"
            )
        return cls(
            lanes=session != UNUSED,
            session=session,
            primary=column(sent.primary, shape.lanes, NUMBER),
            secondary=column(sent.secondary, shape.lanes, NUMBER),
            payloads=rows(sent.payloads, int(np.count_nonzero(session)), shape.packet_size),
            vectors=sent.vectors,
        )

    @property
    def is_silent(self) -> bool:
        return len(self.payloads) == 0

    def joined(self, other: "Signal", shape: Shape) -> "Signal":
        """Both on the air at once. They share no lane."""
        if self.is_silent or other.is_silent:
            return other if self.is_silent else self
        lanes = self.lanes | other.lanes
        entry_lanes = np.concatenate([np.flatnonzero(self.lanes), np.flatnonzero(other.lanes)])
        payloads = np.concatenate([self.payloads, other.payloads])
        return Signal(
            lanes=lanes,
            session=np.where(self.lanes, self.session, other.session),
            primary=np.where(self.lanes, self.primary, other.primary),
            secondary=np.where(self.lanes, self.secondary, other.secondary),
            payloads=payloads.take(entry_lanes.argsort(kind="stable"), axis=0),
            vectors=pack_vectors(shape.np, self.combinations(shape) | other.combinations(shape)),
        )

    def combinations(self, shape: Shape) -> dict[int, bytes]:
        """The vector of each lane that carries a general combination."""
        if not self.vectors:
            return {}
        return unpack_vectors(self.primary, self.vectors, shape.np + shape.ns)

    def received(self, place: Place, lost: Lanes) -> Reception:
        """An erased packet arrives as a mark with no payload: the listener's cue for a Nack."""
        heard = self.lanes & ~lost
        fate = np.zeros(len(heard), FLAG)
        fate[self.lanes] = ERASED
        fate[heard] = HEARD
        return Reception(
            *place,
            fate=fate.tobytes(),
            primary=self.primary.tobytes(),
            secondary=self.secondary.tobytes(),
            payloads=self.payloads.compress(heard[self.lanes], axis=0).tobytes(),
            vectors=self.vectors,
        )
