"""Sockets: the one place that opens them, for nodes and for the channel."""

import ipaddress
import os
import socket
import sys
from contextlib import suppress
from typing import Any

import asyncio_dgram

from nodes.basics import limits
from nodes.basics.errors import RunError

Address = tuple[Any, ...]

RECEIVE_BUFFER = 4 * 2**20  # a wish: the system grants what it allows
PULSE_SECONDS = 0.5
TOKEN_VARIABLE = "COOPNC_TOKEN"
HEADERS = 48  # IPv6 and UDP
_LINUX_MTU_OPTION = {socket.AF_INET: (socket.IPPROTO_IP, 14), socket.AF_INET6: (41, 24)}


def token() -> bytes:
    return os.fsencode(os.environ.get(TOKEN_VARIABLE, ""))


def show(address: Address) -> str:
    host, port = address[:2]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def listening(address: Address) -> socket.socket:
    try:
        return _open(address, bind=True)
    except OSError as error:
        raise RunError(f"cannot listen on {show(address)}: {error.strerror}") from None


def connected(address: Address) -> socket.socket:
    """A socket that hears this address only. To a loopback address, it binds to loopback."""
    return _open(address, bind=False)


def path_mtu(address: Address) -> int:
    """The largest IP packet on the way to a peer, or a safe guess where the system won't tell."""
    if sys.platform == "linux":
        with suppress(OSError), connected(address) as probe:
            return probe.getsockopt(*_LINUX_MTU_OPTION[probe.family])
    return 9_000 if ipaddress.ip_address(address[0]).is_loopback else 1_500


def _open(address: Address, bind: bool) -> socket.socket:
    found = socket.getaddrinfo(address[0], address[1], type=socket.SOCK_DGRAM)
    # IPv4 first, so that both ends read `localhost` the same way.
    family, *_, resolved = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    sock = socket.socket(family, socket.SOCK_DGRAM)
    try:
        with suppress(OSError):
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BUFFER)
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 16 * limits.DATAGRAM)
        (sock.bind if bind else sock.connect)(resolved)
    except OSError:
        sock.close()
        raise
    return sock


class Port:
    """An asyncio-dgram stream on which a network error is one more lost datagram.

    The library reports such an error on the call after the one that caused it.
    """

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    @classmethod
    async def on(cls, sock: socket.socket) -> "Port":
        return cls(await asyncio_dgram.from_socket(sock))

    async def send(self, data: bytes, *address: Address) -> None:
        while True:
            try:
                await self._stream.send(data, *address)
            except OSError:
                continue
            return

    async def receive(self) -> tuple[bytes, Address]:
        while True:
            try:
                received: tuple[bytes, Address] = await self._stream.recv()
            except OSError:
                continue
            return received

    def close(self) -> None:
        self._stream.close()
