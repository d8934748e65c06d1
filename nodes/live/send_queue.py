"""Live, at a transmitter: cut datagrams into packets, queue them, and vouch for each frame."""

from dataclasses import dataclass

from nodes.basics.errors import PeerError
from nodes.live.records import CAP_REACHED, FIRST, HEADER, LAST, QUEUE_FULL, FrameReceipt
from nodes.protocol.side import digest


@dataclass(slots=True)
class _Datagram:
    lost: bool = False  # its packets may lie in several frames, and it is counted once


class SendQueue:
    def __init__(self, packet_size: int, limit: int) -> None:
        """`packet_size` is the application's share of a packet. At `limit` packets it drops."""
        self.offered = 0
        self.dropped = {QUEUE_FULL: 0, CAP_REACHED: 0}
        self.queued = self.taken = 0  # packets, since the start
        self._size, self._limit = packet_size, limit
        self._packets: dict[int, tuple[bytes, _Datagram]] = {}  # by number, until vouched for

    def offer(self, sender: int, data: bytes, now: float) -> None:
        self.offered += 1
        size = self._size
        starts = range(0, len(data) or 1, size)
        # An empty queue takes any datagram, or one larger than the queue could never pass.
        if self.queued > self.taken and self.queued - self.taken + len(starts) > self._limit:
            self.dropped[QUEUE_FULL] += 1
            return
        datagram = _Datagram()
        for start in starts:
            piece = data[start : start + size]
            flags = (start == 0 and FIRST) | (start == starts[-1] and LAST)
            packet = HEADER.pack(now, sender, len(piece), flags) + piece.ljust(size, b"\0")
            self._packets[self.queued] = packet, datagram
            self.queued += 1

    def take(self, first: int, count: int) -> bytes:
        """The packets of a frame."""
        self.taken += count
        return b"".join(self._packets[number][0] for number in self._numbers(first, count))

    def vouch(self, receipt: FrameReceipt) -> FrameReceipt:
        """The digest of the packets that the receiver says it has. The others met the cap."""
        held = []
        for at, number in enumerate(self._numbers(receipt.first, receipt.packets)):
            packet, datagram = self._packets.pop(number)
            if receipt.held >> at & 1:
                held.append(packet)
            elif not datagram.lost:
                datagram.lost = True
                self.dropped[CAP_REACHED] += 1
        return receipt._replace(digest=digest(b"".join(held)))

    def _numbers(self, first: int, count: int) -> range:
        if not all(map(self._packets.__contains__, numbers := range(first, first + count))):
            raise PeerError(f"the {count} packets from number {first} are not all here")
        return numbers
