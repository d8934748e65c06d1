"""Where an application's datagrams enter and leave a node."""

from collections.abc import Callable, Mapping
from typing import Protocol

Take = Callable[[int, bytes], None]  # a sender's number, below 2³², and its datagram


class Gateway(Protocol):
    """At a transmitter, datagrams come in and replies go out. At a receiver it is the reverse."""

    def start(self, packet_size: int, take: Take) -> None:
        """On the running loop: from now on, pass all that comes in to `take`."""

    def send(self, sender: int, data: bytes) -> bool:
        """Hand a datagram to the application. False if the system would not take it."""

    def drops(self) -> Mapping[str, int]:
        """All that came in and never reached `take`, by reason."""
