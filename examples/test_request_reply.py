"""Test a request-and-reply application through a burst and an outage. Copy it, and run pytest.

`coopnc_live` comes with the package. Requests cross the lossy link; replies take a lossless way.
"""

import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from socketserver import DatagramRequestHandler, UDPServer
from typing import Any

import pytest

Address = tuple[str, int]

# A scheme repeats a packet until it arrives, so an application would see only delay. With
# `direct` and a cap of one slot, a packet gets one try on the link p1, and a loss is a loss.
ONE_TRY = {"scheme": "direct", "max_frame": 1}


class Shouter(DatagramRequestHandler):
    """The server: put your own here."""

    def handle(self) -> None:
        self.wfile.write(self.rfile.read().upper())


def ask(server: Address, question: bytes, patience: float = 10) -> bytes:
    """The client: it asks again every 50 ms, and gives up after `patience` seconds."""
    deadline = time.monotonic() + patience
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        sock.settimeout(0.05)
        while time.monotonic() < deadline:
            sock.sendto(question, server)
            with suppress(TimeoutError):
                return sock.recv(2048)
    raise TimeoutError("the server did not answer")


@pytest.fixture
def server() -> Iterator[Address]:
    with UDPServer(("127.0.0.1", 0), Shouter) as shouter:
        threading.Thread(target=shouter.serve_forever, args=[0.01]).start()
        yield shouter.socket.getsockname()
        shouter.shutdown()


def test_every_request_is_answered_through_bursts(
    coopnc_live: Callable[..., Any], server: Address
) -> None:
    net = coopnc_live(primary=server, p1="burst:0.5,4", **ONE_TRY)  # half are lost, 4 in a row

    for number in range(60):
        assert ask(net.primary, b"request %d" % number) == b"REQUEST %d" % number

    net.drain()
    assert net.status()["flows"]["primary"]["dropped"]["cap_reached"] > 0  # it did meet losses


def test_the_client_gives_up_in_an_outage_and_recovers(
    coopnc_live: Callable[..., Any], server: Address
) -> None:
    net = coopnc_live(primary=server, p1=0, **ONE_TRY)
    assert ask(net.primary, b"before") == b"BEFORE"

    net.change(p1=1)
    with pytest.raises(TimeoutError):
        ask(net.primary, b"during", patience=0.3)

    net.change(p1=0)
    assert ask(net.primary, b"after") == b"AFTER"
