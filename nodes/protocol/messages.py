"""The messages. docs/wire.md shows who sends which, and when.

- The channel asks and a node replies. Only Hello, Pulse, Fault and Waiting come unasked.
- A batch is a run of consecutive frames that share their datagrams, one frame a lane.
- A column is a bytes field with one little-endian entry for each lane of the batch.
- `payloads` holds only the packets that are present, end to end, in the order of lanes.
- A field with a default is left out while it has it, and is sent only to a peer that reads it.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from nodes.basics.errors import PeerError

PT, PR, ST, SR = ROLES = ("pt", "pr", "st", "sr")

SILENT, ACK, NACK = 0, 1, 2  # a listener's answer
HEARD, ERASED = ACK, NACK  # what reached a listener, coded as the answer that it calls for
NO_PACKET = -1
COMBINED = -2  # for a primary number: see `vectors`. The secondary number counts its packets
FOREVER = -1  # a persistence
NO_FILE = -1
DIGEST_SIZE = 16

# What a node can do beyond the first release, as its Hello lists it.
EXTENDED = "extended"  # it reads the optional fields of a run: persistence and combinations
LIVE = "live"
TUN = "tun"  # an application that speaks IP

FLAG = np.dtype("u1")
NUMBER = np.dtype("<i2")
Array = NDArray[Any]


class Hello(NamedTuple):
    role: str
    file_length: int
    file_digest: str
    scheme_digests: dict[str, str]
    abilities: list[str] = []  # noqa: RUF012
    application: str = ""  # live: TUN, or the address that it listens on or forwards to
    is_local: bool = False  # that address is of the node's own host


class Welcome(NamedTuple):
    admitted: bool  # False asks for the Hello again, under the run number of this datagram


class Refusal(NamedTuple):
    reason: str


class Pulse(NamedTuple):
    busy: bool


class Setup(NamedTuple):
    schemes: list[str]
    frames_done: list[int]
    np: int
    ns: int
    packet_size: int
    file_length: int  # of the file that this receiver is to get
    file_digest: str
    extended: bool = False  # the channel reads optional fields


class Open(NamedTuple):
    scheme: str
    frame: int
    lanes: int
    persistence: int = 0  # for PT: its further tries at a packet that only ST has
    combinations: bool = False  # the datagrams have room for `vectors`


class Grant(NamedTuple):
    """The lanes that a transmitter may use in this slot, and the answers to the slot before."""

    scheme: str
    frame: int
    slot: int
    granted: bytes
    from_pr: bytes
    from_other: bytes  # ST's answers for PT, SR's for ST
    turnover: bytes = b""  # live: the lanes whose frame changes first, as Turnover records


class Transmission(NamedTuple):
    scheme: str
    frame: int
    slot: int
    session: bytes  # 0 on a granted lane gives the lane up
    primary: bytes
    secondary: bytes
    payloads: bytes
    vectors: bytes = b""  # Np as a number, then Np + Ns coefficients for each COMBINED lane


class NeedsRoom(NamedTuple):
    """ST's reply when a scheme sends a combination in a batch that was not opened for them."""


class Reception(NamedTuple):
    scheme: str
    frame: int
    slot: int
    fate: bytes
    primary: bytes
    secondary: bytes
    payloads: bytes
    vectors: bytes = b""
    from_pr: bytes = b""  # for an ST that has had no Grant since the slot before
    from_other: bytes = b""
    turnover: bytes = b""


class Answers(NamedTuple):
    scheme: str
    frame: int
    slot: int
    answers: bytes


class Close(NamedTuple):
    held: bytes  # for a transmitter, the packets that its receiver reported


class Receipt(NamedTuple):
    held: bytes  # a bit a packet, each lane padded to whole bytes
    digests: bytes  # for each lane, of those packets
    solved_at: bytes = b""  # 32 bits a packet: 1 + the slot in which elimination gave it, or 0


class Finish(NamedTuple):
    pass


class Finished(NamedTuple):
    missing_bytes: list[int]  # for each file written
    identical: list[bool]
    drops: dict[str, int]


class Ready(NamedTuple):
    persistence: list[int] = []  # ST's reply to Setup: each scheme's, if any has one  # noqa: RUF012


class Fault(NamedTuple):
    status: int
    reason: str


class Bye(NamedTuple):
    status: int
    reason: str


class GoLive(NamedTuple):
    now: float  # the channel's clock. All times are in seconds
    slot: float
    subcarriers: int
    delay: float
    queue: int


class Waiting(NamedTuple):
    packets: int  # that a transmitter has queued since the start
    replies: bool  # a receiver has some


class Poll(NamedTuple):
    now: float
    receipts: bytes  # for a transmitter, its receiver's FrameReceipt records


class Tally(NamedTuple):
    counts: dict[str, int]  # since the start
    dropped: dict[str, int]
    delay_sum: float
    delays: bytes  # since the last Tally: pairs of 32-bit numbers, a bin and its count
    receipts: bytes  # a receiver's new records; a transmitter's own for those in the Poll
    more: bool


class Collect(NamedTuple):
    pass


class Replies(NamedTuple):
    """A receiver's reply to Collect, and then a request to its transmitter."""

    data: bytes  # the next piece of a stream of applications' replies
    more: bool


Message = (
    Hello | Welcome | Refusal | Pulse | Setup | Open | Grant | Transmission | NeedsRoom
    | Reception | Answers | Close | Receipt | Finish | Finished | Ready | Fault | Bye
    | GoLive | Waiting | Poll | Tally | Collect | Replies
)  # fmt: skip

Kind = TypeVar("Kind", bound=Message)
Record = TypeVar("Record")


# A NamedTuple from all its fields. Its own constructor is a Python call, which a slot would feel.
built: Callable[[type[Record], Iterable[Any]], Record] = tuple.__new__  # type: ignore[assignment]


def expect(kind: type[Kind], message: Message) -> Kind:
    if not isinstance(message, kind):
        raise PeerError(f"expected {kind.__name__}, got {type(message).__name__}")
    return message


def column(data: bytes, lanes: int, dtype: np.dtype[Any] = FLAG) -> Array:
    if len(data) != lanes * dtype.itemsize:
        raise PeerError(f"a column of {len(data)} bytes does not fit {lanes} lanes")
    return np.frombuffer(data, dtype)


def mask(data: bytes, lanes: int) -> int:
    """A column as one integer, a byte a lane. Its operators work on all lanes, with no toll."""
    if len(data) != lanes:
        raise PeerError(f"a column of {len(data)} bytes does not fit {lanes} lanes")
    return int.from_bytes(data)


def coding_vectors(primary: bytes, vectors: bytes, width: int) -> dict[int, bytes]:
    """The coefficients of each COMBINED lane: the primary packets', then the secondary ones'."""
    lanes = (np.frombuffer(primary, NUMBER) == COMBINED).nonzero()[0].tolist()
    if len(vectors) != (NUMBER.itemsize + len(lanes) * width if lanes else 0):
        raise PeerError(f"{len(vectors)} bytes are not {len(lanes)} coding vectors")
    starts = range(NUMBER.itemsize, len(vectors), width or 1)
    return {lane: vectors[at : at + width] for lane, at in zip(lanes, starts, strict=False)}


def rows(data: bytes, count: int, size: int) -> Array:
    if len(data) != count * size:
        raise PeerError(f"{len(data)} bytes are not {count} rows of {size}")
    return np.ndarray((count, size), FLAG, data)
