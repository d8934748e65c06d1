"""A socket on the event loop. On it, a network error is one more lost datagram."""

import asyncio
import ipaddress
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import asyncio_dgram

from nodes.net.sockets import Address

Handler = Callable[[bytes, Address], bytes | None]  # it may return a reply for the connected peer

LARGEST = 2**16
MOST_PEERS = 4_096
_IP_PKTINFO = getattr(socket, "IP_PKTINFO", 26 if sys.platform == "darwin" else 8)


def port_on(sock: socket.socket) -> "Port":
    is_wildcard = ipaddress.ip_address(sock.getsockname()[0]).is_unspecified
    return WildcardPort(sock) if is_wildcard and sys.platform in ("linux", "darwin") else Port(sock)


class Port:
    def __init__(self, sock: socket.socket) -> None:
        self._sock = sock
        self._send = sock.send
        self._send_to: Callable[[bytes, Address], int] = sock.sendto
        sock.setblocking(False)

    async def serve(self, handle: Handler) -> None:
        """Pass each datagram to `handle`, until that raises or this is cancelled."""
        failure: asyncio.Future[None] = asyncio.get_running_loop().create_future()

        def guarded(data: bytes, address: Address) -> None:
            try:
                if reply := handle(data, address):
                    self.send(reply)
            except Exception as error:
                if not failure.done():
                    failure.set_exception(error)

        stop = await self._listen(guarded)
        try:
            await failure
        finally:
            stop()

    def send(self, data: bytes, address: Address | None = None, again: bool = True) -> bool:
        """False if the system would not take it."""
        try:
            self._send(data) if address is None else self._send_to(data, address)
        except OSError:  # the first error may be an earlier datagram's, which is reported only now
            return again and self.send(data, address, again=False)
        return True

    def local(self, peer: Address) -> Address:
        """The address that a peer dials."""
        address: Address = self._sock.getsockname()
        return address

    async def _listen(self, handle: Handler) -> Callable[[], object]:
        loop = asyncio.get_running_loop()
        transport: Any
        transport, _ = await loop.create_datagram_endpoint(
            lambda: _Unqueued(handle), sock=self._sock.dup()
        )
        with suppress(AttributeError):  # asyncio would allocate 256 KiB for every datagram
            transport.max_size = LARGEST
        close: Callable[[], None] = transport.close
        return close


class _Unqueued(asyncio_dgram.aio.Protocol):
    """Through the library's queue, each datagram would wait for another turn of the loop."""

    def __init__(self, handle: Handler) -> None:
        super().__init__(asyncio.Queue(), asyncio.Queue(), asyncio.Event())
        self.datagram_received = handle  # type: ignore[assignment, method-assign]

    def error_received(self, exc: Exception) -> None:
        pass


class WildcardPort(Port):
    """On 0.0.0.0 or [::], it replies from the address that was dialled, as a peer expects.

    asyncio's transports cannot tell that address, so this reads the socket itself.
    """

    def __init__(self, sock: socket.socket) -> None:
        super().__init__(sock)
        self._send_to = self._send_as_dialled
        self._dialled: dict[Address, bytes] = {}
        if sock.family == socket.AF_INET:
            self._option = socket.IPPROTO_IP, _IP_PKTINFO
            sock.setsockopt(*self._option, 1)
        else:
            self._option = socket.IPPROTO_IPV6, socket.IPV6_PKTINFO
            sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO, 1)

    def local(self, peer: Address) -> Address:
        host, port = super().local(peer)[:2]
        return str(ipaddress.ip_address(self._dialled.get(peer) or host)), port

    def _send_as_dialled(self, data: bytes, address: Address) -> int:
        if (source := self._dialled.get(address)) is None:
            return self._sock.sendto(data, address)
        info = bytes(4) + source + bytes(4) if len(source) == 4 else source + bytes(4)
        return self._sock.sendmsg([data], [(*self._option, info)], 0, address)

    async def _listen(self, handle: Handler) -> Callable[[], object]:
        def read() -> None:
            try:
                data, notes, _, address = self._sock.recvmsg(LARGEST, 64)
            except OSError:
                return
            if len(self._dialled) > MOST_PEERS:  # strangers; a real peer is noted again at once
                self._dialled.clear()
            for level, kind, info in notes:
                if (level, kind) == self._option:
                    self._dialled[address] = info[4:8] if kind == _IP_PKTINFO else info[:16]
            handle(data, address)

        loop, descriptor = asyncio.get_running_loop(), self._sock.fileno()
        loop.add_reader(descriptor, read)
        return lambda: loop.remove_reader(descriptor)
