"""The kernel's time stamps on datagrams, so that a delay includes the wait in a socket."""

import socket
import struct
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress

from nodes.net import sockets

# Python does not name these. The BSDs have other numbers than Linux, and a shorter `timeval`.
if sys.platform == "linux":
    _SO_TIMESTAMP, _SCM_TIMESTAMP, _TIMEVAL = 29, 29, struct.Struct("ll")
else:
    _SO_TIMESTAMP, _SCM_TIMESTAMP, _TIMEVAL = 0x400, 2, struct.Struct("li")
STAMP_SPACE = socket.CMSG_SPACE(struct.calcsize("ll"))
_EVERY_PROTOCOL = 3  # ETH_P_ALL
_HEAD = 64  # bytes, by which a packet is known again


def ask_for_stamps(sock: socket.socket) -> None:
    with suppress(OSError):
        sock.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMP, 1)


def stamp_in(notes: Iterable[tuple[int, int, bytes]]) -> float | None:
    """From the ancillary data that `recvmsg` gave with a datagram."""
    for level, kind, timeval in notes:
        if (level, kind) == (socket.SOL_SOCKET, _SCM_TIMESTAMP):
            seconds, microseconds = _TIMEVAL.unpack_from(timeval)
            return float(seconds + microseconds / 1e6)
    return None


def open_tap(device: str | None) -> int:
    """With no device, or where packet sockets are forbidden, one that never hears anything."""
    if device and sys.platform == "linux":
        with suppress(OSError), socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM) as tap:
            sockets.enlarge_buffers(tap)
            ask_for_stamps(tap)
            tap.bind((device, _EVERY_PROTOCOL))
            return tap.detach()
    return socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM).detach()


class Tap:
    """A TUN device gives no stamps. A packet socket on it gets a stamped copy of each packet."""

    def __init__(self, descriptor: int) -> None:
        self._sock = socket.socket(fileno=descriptor)
        self._sock.setblocking(False)

    def stamp_of(self, packet: bytes) -> float | None:
        """Copies that come before its own are of replies, or of what the device has dropped."""
        return next((stamp for head, stamp in self._copies() if head == packet[:_HEAD]), None)

    def clear(self) -> None:
        for _ in self._copies():
            pass

    def _copies(self) -> Iterator[tuple[bytes, float | None]]:
        with suppress(OSError):
            while True:
                head, notes, _, _ = self._sock.recvmsg(_HEAD, STAMP_SPACE)
                yield head, stamp_in(notes)
