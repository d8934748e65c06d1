"""The records inside the live messages. All are little-endian.

Each flow's packets are numbered in one sequence. A frame takes the next few of each.
"""

import math
import struct
from collections.abc import Iterator
from typing import NamedTuple

from nodes.basics.errors import PeerError

# Before the application's bytes in each packet, so it is coded and verified with them:
# when the datagram came in, its sender, the bytes in this packet, and FIRST and LAST.
HEADER = struct.Struct("<dIHH")
FIRST, LAST = 1, 2
REPLY = struct.Struct("<II")  # its sender and its length, then its bytes
DELAY_BIN = struct.Struct("<II")  # its number and its count
PIECE = 60_000  # the most bytes of records in one message

QUEUE_FULL, CAP_REACHED, KERNEL_BUFFER = DROP_REASONS = "queue_full", "cap_reached", "kernel_buffer"

TURNOVER = struct.Struct("<HBiqqHHqq")
_RECEIPT = struct.Struct("<qH16s")
_SHORTEST_DELAY, _BIN_RATIO = 1e-6, 1.02


class Turnover(NamedTuple):
    """The frame in a lane is over, and this one follows. With no packets, the lane is vacant."""

    lane: int
    scheme: int = 0  # among those of the Setup
    persistence: int = 0
    number: int = 0
    start: int = 0  # the slot, as Grants count them
    np: int = 0
    ns: int = 0
    first_primary: int = 0
    first_secondary: int = 0


def turnovers(data: bytes) -> Iterator[Turnover]:
    if len(data) % TURNOVER.size:
        raise PeerError("a turnover is cut short")
    return map(Turnover._make, TURNOVER.iter_unpack(data))


class FrameReceipt(NamedTuple):
    """Which of a frame's packets one receiver decoded, and their digest."""

    first: int
    packets: int
    digest: bytes
    held: int  # a bit a packet

    def packed(self) -> bytes:
        return _RECEIPT.pack(*self[:3]) + self.held.to_bytes(-(-self.packets // 8), "little")


def frame_receipts(data: bytes) -> Iterator[FrameReceipt]:
    at = 0
    while at < len(data):
        if at + _RECEIPT.size > len(data):
            raise PeerError("a receipt is cut short")
        first, packets, digest = _RECEIPT.unpack_from(data, at)
        start = at + _RECEIPT.size
        at = start + -(-packets // 8)
        yield FrameReceipt(first, packets, digest, int.from_bytes(data[start:at], "little"))


def delay_bin(seconds: float) -> int:
    return round(math.log(max(seconds / _SHORTEST_DELAY, 1), _BIN_RATIO))


def bin_delay(number: int) -> float:
    """The middle of a bin, in seconds. Bins are 2% wide."""
    return float(_SHORTEST_DELAY * _BIN_RATIO**number)
