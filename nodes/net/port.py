"""A node's or the channel's UDP socket, as a stream of asyncio-dgram.

The paper's only losses are erasures. Here the real network may lose a datagram too, and an error on
the socket is one more such loss: the channel repeats its request.
"""

import asyncio
import socket
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any, Protocol

import asyncio_dgram

from nodes.net.sockets import Address

Handler = Callable[[bytes, Address], None]
LARGEST = 2**16  # bytes that any datagram fits
OUTBOX = 1_024  # datagrams


class Port(Protocol):
    async def serve(self, handle: Handler) -> None:
        """Pass each datagram to `handle`, until that raises or this is cancelled."""

    def send(self, data: bytes, address: Address | None = None) -> bool:
        """With no address, to the connected peer. False if there is no room for it."""

    def local(self, peer: Address) -> Address:
        """The address that a peer dials."""


class StreamPort:
    """The library's receive queue has no bound, so the task that reads it must never wait for
    anything else. A `send` can wait, so another task does the sending, from an outbox that has one.
    """

    def __init__(self, stream: Any) -> None:
        self._stream = stream
        self._outbox: asyncio.Queue[tuple[bytes, Address | None]] = asyncio.Queue(OUTBOX)

    @classmethod
    async def connected_to(cls, address: Address) -> "StreamPort":
        """uvloop takes neither a host's name nor a socket that is connected already."""
        host, _ = socket.getnameinfo(address, socket.NI_NUMERICHOST | socket.NI_NUMERICSERV)
        return cls(await asyncio_dgram.connect((host, address[1])))

    @classmethod
    async def listening_on(cls, sock: socket.socket) -> "StreamPort":
        return cls(await asyncio_dgram.from_socket(sock.dup()))

    def second_socket(self) -> socket.socket:
        """The same socket, for its options and for another thread."""
        own = self._stream.socket
        return socket.fromfd(own.fileno(), own.family, own.type)

    async def serve(self, handle: Handler) -> None:
        try:
            await first_failure(self._receive(handle), self._send_all())
        finally:
            self._stream.close()

    def send(self, data: bytes, address: Address | None = None) -> bool:
        try:
            self._outbox.put_nowait((data, address))
        except asyncio.QueueFull:
            return False
        return True

    async def flush(self) -> None:
        await self._outbox.join()

    def local(self, peer: Address) -> Address:
        address: Address = self._stream.sockname
        return address

    async def _receive(self, handle: Handler) -> None:
        while True:
            try:
                data, address = await self._stream.recv()
            except OSError:  # such as "port unreachable", for a datagram that was sent earlier
                continue
            handle(data, address)

    async def _send_all(self) -> None:
        while True:
            data, address = await self._outbox.get()
            try:
                await self._send(data, address)
            except OSError:  # the error is an earlier datagram's, and this one was not tried
                with suppress(OSError):
                    await self._send(data, address)
            self._outbox.task_done()

    def _send(self, data: bytes, address: Address | None) -> Any:
        return self._stream.send(data) if address is None else self._stream.send(data, address)


async def first_failure(*work: Coroutine[Any, Any, None]) -> None:
    """Run all until one raises. Then cancel the others, and raise that error itself."""
    try:
        async with asyncio.TaskGroup() as tasks:
            for one in work:
                tasks.create_task(one)
    except ExceptionGroup as errors:
        raise errors.exceptions[0] from None
