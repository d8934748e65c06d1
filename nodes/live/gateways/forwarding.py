"""UDP forwarding: a transmitter listens, and its receiver sends on to a target.

Each sender gets a number, and a socket of its own at the receiver. So the target can tell senders
apart, and its replies find their way back. Beyond the limit the longest silent sender is forgotten.
"""

import asyncio
import ipaddress
import socket
from collections import OrderedDict
from contextlib import suppress
from itertools import count

from nodes.basics import limits
from nodes.basics.errors import InputError
from nodes.live.gateways.gateway import READS_AT_ONCE, Take
from nodes.net import sockets
from nodes.net.port import LARGEST
from nodes.net.wildcard import WildcardPort


class Listener:
    is_local = True

    def __init__(self, address: sockets.Address) -> None:
        self._sock = sockets.listening(address)
        self.application = sockets.show(self._sock.getsockname())
        self._port = WildcardPort(self._sock)
        self._numbers: OrderedDict[sockets.Address, int] = OrderedDict()
        self._senders: dict[int, sockets.Address] = {}
        self._fresh = count()

    def start(self, packet_size: int, take: Take) -> None:
        serving = self._port.serve(lambda data, address: take(self._number(address), data))
        self._task = asyncio.get_running_loop().create_task(serving)

    def send(self, sender: int, data: bytes) -> bool:
        return sender in self._senders and self._port.send(data, self._senders[sender])

    def overflows(self) -> int:
        return sockets.overflows(self._sock)

    def _number(self, address: sockets.Address) -> int:
        if address in self._numbers:
            self._numbers.move_to_end(address)
            return self._numbers[address]
        if len(self._numbers) == limits.SENDERS:
            del self._senders[self._numbers.popitem(last=False)[1]]
        number = self._numbers[address] = next(self._fresh) % 2**32
        self._senders[number] = address
        return number


class Forwarder:
    def __init__(self, target: sockets.Address) -> None:
        try:
            with sockets.connected(target) as probe:
                self._target, own = probe.getpeername(), probe.getsockname()
        except OSError as error:
            raise InputError(
                f"cannot forward to {sockets.show(target)}: {error.strerror}"
            ) from None
        self.application = sockets.show(self._target)
        self.is_local = own[0] == self._target[0] or ipaddress.ip_address(own[0]).is_loopback
        self._sockets: OrderedDict[int, socket.socket] = OrderedDict()
        self._forgotten_overflows = 0

    def start(self, packet_size: int, take: Take) -> None:
        self._take = take

    def send(self, sender: int, data: bytes) -> bool:
        if sender not in self._sockets:
            try:
                self._open(sender)
            except OSError:
                return False
        self._sockets.move_to_end(sender)
        for _ in range(2):  # the first error may be an earlier datagram's
            with suppress(OSError):
                self._sockets[sender].send(data)
                return True
        return False

    def overflows(self) -> int:
        open_now = (sockets.overflows(sock) for sock in self._sockets.values())
        return self._forgotten_overflows + sum(open_now)

    def _open(self, sender: int) -> None:
        loop = asyncio.get_running_loop()
        if len(self._sockets) == limits.SENDERS:
            _, oldest = self._sockets.popitem(last=False)
            self._forgotten_overflows += sockets.overflows(oldest)
            loop.remove_reader(oldest.fileno())
            oldest.close()
        sock = sockets.connected(self._target)
        sock.setblocking(False)
        self._sockets[sender] = sock
        loop.add_reader(sock.fileno(), self._read, sender, sock)

    def _read(self, sender: int, sock: socket.socket) -> None:
        for _ in range(READS_AT_ONCE):
            try:
                data = sock.recv(LARGEST)
            except OSError:  # no more, or nobody listens at the target
                return
            self._take(sender, data)
