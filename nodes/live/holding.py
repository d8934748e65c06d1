"""Live, at a transmitter: hold each datagram until the channel says whether the path loses it."""

from collections import deque

from nodes.basics import limits
from nodes.basics.errors import PeerError
from nodes.live.records import OVERHEAD, PATH_LOSS, QUEUE_FULL
from nodes.live.send_queue import SendQueue


class Holding:
    def __init__(self, queue: SendQueue, is_on: bool) -> None:
        self.is_on, self.entered = is_on, 0
        self.held: deque[tuple[int, bytes, float] | None] = deque()  # None had no room
        self._queue, self._bytes = queue, 0

    def hold(self, sender: int, data: bytes, now: float) -> None:
        """One that has no room keeps its place, or the later ones would meet other fates."""
        self.entered += 1
        has_room = self._bytes < 2 * limits.QUEUE_BYTES
        self._bytes += has_room * (len(data) + OVERHEAD)
        self.held.append((sender, data, now) if has_room else None)

    def admit(self, lost: bytes) -> None:
        if len(lost) > len(self.held):
            raise PeerError("an Admit is for more datagrams than are held")
        self.is_on = True
        for is_lost in lost:
            if datagram := self.held.popleft():
                self._bytes -= len(datagram[1]) + OVERHEAD
            if datagram and not is_lost:
                self._queue.offer(*datagram)
            else:
                self._queue.drop(PATH_LOSS if is_lost else QUEUE_FULL)
