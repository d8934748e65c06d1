"""Hold items for a fixed delay, and let them out in order, at a bounded rate."""

import asyncio
import math
import time
from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar

Item = TypeVar("Item")

TIMER = 0.001  # seconds: what an event loop can tell apart
BURST = 32  # packets, a third of what a socket buffer holds by default


class DelayLine(Generic[Item]):
    def __init__(self, emit: Callable[[Item], None], delay: float, rate: float = math.inf) -> None:
        """Each item has a weight, and `rate` is the weight that may leave in a second."""
        self.weight = 0
        self._emit, self._delay, self._rate = emit, delay, rate
        self._credit = max(BURST / rate, 2 * TIMER)  # the time unused that may be made up for
        self._free_at = 0.0
        self._items: deque[tuple[float, int, Item]] = deque()
        self._timer: asyncio.Handle | None = None

    def put(self, item: Item, weight: int) -> None:
        self._items.append((time.monotonic() + self._delay, weight, item))
        self.weight += weight
        if not self._timer:  # not at once: the channel waits for this slot's answer
            self._timer = asyncio.get_running_loop().call_soon(self._release)

    def _release(self) -> None:
        now, self._timer = time.monotonic(), None
        self._free_at = max(self._free_at, now - self._credit)
        while self._items:
            due, weight, item = self._items[0]
            if (wait := max(due, self._free_at) - now) > 0:
                self._timer = asyncio.get_running_loop().call_later(max(wait, TIMER), self._release)
                return
            self._items.popleft()
            self.weight -= weight
            self._free_at += weight / self._rate
            self._emit(item)
