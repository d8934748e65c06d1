"""Live: poll the nodes for their counts, without waiting long for one that does not answer."""

import time
from concurrent.futures import Future

from emulator.live.channel.polling import POLLING_ORDER, Stock
from emulator.udp.proxy import Proxy
from nodes.basics.errors import CoopncError
from nodes.live.records import BeforeTally
from nodes.protocol.datagram import CONTROL

PATIENCE, LAST_PATIENCE = 1.0, 2.0  # seconds


class StockTaker:
    """Each way of taking stock returns the roles that gave no answer in time."""

    def __init__(self, proxy: Proxy, stock: Stock) -> None:
        self._proxy, self._stock = proxy, stock
        self._under_way: Future[None] | None = None

    def take(self, first: BeforeTally) -> tuple[str, ...]:
        deadline = time.monotonic() + PATIENCE
        try:
            self.wait(PATIENCE)
            self._under_way = self._proxy.start(CONTROL, self._stock.take(first))
            self.wait(deadline - time.monotonic())
        except TimeoutError:
            return (self._stock.asked,)
        return ()

    def take_in_full(self, first: BeforeTally) -> None:
        """However long that takes. The control stream must be free."""
        self._proxy.start(CONTROL, self._stock.take(first)).result()

    def wait(self, seconds: float | None = None) -> None:
        """Until the control stream is free. A poll is never given up, as its tally comes once."""
        if self._under_way:
            self._under_way.result(seconds)

    def take_last(self) -> tuple[str, ...]:
        """Close each node in turn, whatever has become of the others."""
        silent = []
        for role in POLLING_ORDER:
            if self._stock.is_final(role):
                continue
            self._proxy.call(self._proxy.exchanges.clear)
            closing = self._proxy.start(CONTROL, self._stock.take(BeforeTally.CLOSE_ALL, (role,)))
            try:
                closing.result(LAST_PATIENCE)
            except (TimeoutError, CoopncError):
                silent.append(role)
        self._under_way = None
        return tuple(silent)
