"""Where an application's datagrams enter and leave a node."""

from collections.abc import Callable
from typing import Protocol

Take = Callable[[int, bytes], None]  # a sender's number, below 2³², and its datagram

READS_AT_ONCE = 32  # so that a flood cannot keep a node from answering the channel


class Gateway(Protocol):
    """At a transmitter, datagrams come in and replies go out. At a receiver it is the reverse."""

    application: str  # for the node's Hello, as is the next
    is_local: bool

    def start(self, packet_size: int, take: Take) -> None:
        """On the running loop: from now on, pass all that comes in to `take`."""

    def send(self, sender: int, data: bytes) -> bool:
        """Hand a datagram to the application. False if the system would not take it."""

    def overflows(self) -> int:
        """The datagrams that the kernel dropped before they could be read."""
