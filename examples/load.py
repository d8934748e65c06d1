"""Keep both flows of `coopnc live` full until Ctrl-C. It is their sender and their target.

coopnc live --primary :5000=:6000 --secondary :5001=:6001 --slot 10ms --queue 3000 \\
    -- python examples/load.py
"""

import socket
import time
from contextlib import suppress

SIZE, AT_ONCE = 1400, 10


class Flow:
    """It keeps `window` datagrams on their way: enough for full frames, and few for the queue."""

    def __init__(self, entry: int, target: int, window: int) -> None:
        self.sent = self.settled = 0
        self._entry, self._window = ("127.0.0.1", entry), window
        self._sock = socket.socket(type=socket.SOCK_DGRAM)
        self._sock.bind(("127.0.0.1", target))
        self._heard_at = time.monotonic()

    def send(self) -> None:
        is_stuck = time.monotonic() > self._heard_at + 3  # all may have been lost, so try one more
        if is_stuck:
            self._heard_at = time.monotonic()
        for _ in range(max(is_stuck, min(AT_ONCE, self.settled + self._window - self.sent))):
            self.sent += 1
            self._sock.sendto(self.sent.to_bytes(8).ljust(SIZE), self._entry)

    def receive(self) -> None:
        """Datagrams arrive in order, so all before the latest have arrived or are lost."""
        with suppress(BlockingIOError):
            while True:
                self.settled = int.from_bytes(self._sock.recv(8, socket.MSG_DONTWAIT))
                self._heard_at = time.monotonic()


flows = Flow(5000, 6000, window=3000), Flow(5001, 6001, window=1800)
with suppress(KeyboardInterrupt):
    while True:
        time.sleep(0.002)
        for flow in flows:
            flow.receive()
            flow.send()

deadline = time.monotonic() + 10  # a target that has gone would refuse what is still on its way
while any(flow.settled < flow.sent for flow in flows) and time.monotonic() < deadline:
    time.sleep(0.002)
    for flow in flows:
        flow.receive()
