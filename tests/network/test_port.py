"""The sockets of the nodes and the channel."""

import asyncio
import socket
import struct
from contextlib import closing

import asyncio_dgram
import pytest
from support import free_port

from nodes.net import sockets
from nodes.net.port import StreamPort
from nodes.net.wildcard import Dialled

LOOPS = pytest.mark.parametrize("loop", [asyncio.new_event_loop, sockets.new_event_loop])


def run_on(loop, work):
    with asyncio.Runner(loop_factory=loop) as runner:
        return runner.run(asyncio.wait_for(work, 30))


@LOOPS
def test_a_port_uses_the_librarys_streams_and_outlives_a_closed_peer(loop, monkeypatch):
    calls = []
    for kind, name in (
        (asyncio_dgram.aio.DatagramClient, "send"),
        (asyncio_dgram.aio.DatagramStream, "recv"),
    ):
        real = getattr(kind, name)
        monkeypatch.setattr(kind, name, lambda *a, f=real, n=name: calls.append(n) or f(*a))

    async def talk():
        address, heard = ("127.0.0.1", free_port()), asyncio.Queue()
        port = await StreamPort.connected_to(address)
        serving = asyncio.create_task(port.serve(lambda data, _: heard.put_nowait(data)))
        for _ in range(3):
            assert port.send(b"to nobody")
            await asyncio.sleep(0.01)
        peer = await asyncio_dgram.bind(address)
        port.send(b"hello")
        data, source = await peer.recv()
        await peer.send(data.upper(), source)
        reply = await heard.get()
        serving.cancel()
        peer.close()
        return reply

    assert run_on(loop, talk()) == b"HELLO"
    assert set(calls) == {"send", "recv"}


@LOOPS
@pytest.mark.parametrize("queued", [0, 1, 2, 50])
def test_the_errors_of_earlier_datagrams_cost_no_later_one(loop, queued):
    async def talk():
        address = ("127.0.0.1", free_port())
        port = StreamPort(stream := await asyncio_dgram.connect(address))
        peer = socket.socket(type=socket.SOCK_DGRAM)
        with closing(stream), port.second_socket() as same, peer:
            for _ in range(queued):
                same.send(b"to nobody")
                await asyncio.sleep(0.001)  # the library reads the error, and queues it
            same.send(b"to nobody")  # and this one's stays with the system
            peer.bind(address)
            peer.settimeout(5)
            assert port.send(b"hello")
            return peer.recv(99)

    assert run_on(loop, talk()) == b"hello"


@LOOPS
def test_a_datagram_that_the_system_refuses_is_not_called_sent(loop):
    async def talk():
        with closing(await asyncio_dgram.connect(("127.0.0.1", free_port()))) as stream:
            return StreamPort(stream).send(bytes(70_000))

    assert run_on(loop, talk()) is False


async def test_a_full_socket_loses_datagrams_and_holds_up_nothing():
    class Full:
        exception = None

        def __init__(self):
            self.buffered, self.room = [], asyncio.Event()

        async def send(self, data):
            self.buffered.append(data)
            await self.room.wait()

    port = StreamPort(stream := Full())
    assert [port.send(b"%d" % n) for n in range(1000)] == [True] + [False] * 999
    await asyncio.sleep(0)
    assert set(stream.buffered) == {b"0"}
    stream.room.set()
    await asyncio.sleep(0.01)
    assert port.send(b"later")
    assert stream.buffered[-1] == b"later"


@pytest.mark.parametrize(
    ("local", "in_header"),
    [("127.0.0.5", "127.255.255.255"), ("0.0.0.0", "127.0.0.5")],
    ids=["Linux, a broadcast", "macOS"],
)
def test_the_dialled_address_is_read_from_the_field_that_is_filled(local, in_header):
    with sockets.listening(("127.0.0.1", 0)) as sock:
        dialled, peer = Dialled(sock), ("127.0.0.1", 9)
        info = struct.pack("I", 1) + socket.inet_aton(local) + socket.inet_aton(in_header)
        dialled.note(peer, [(*dialled._option, info)])
        assert dialled.by(peer) == "127.0.0.5"
