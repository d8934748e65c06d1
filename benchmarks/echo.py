"""The floor under a slot: five processes that only echo, in a slot's pattern of datagrams.

A slot is one round trip to a transmitter, and then one to three listeners at once.
"""

import argparse
import multiprocessing
import socket
import time
from typing import Any

import asyncio_dgram

from nodes.net.sockets import new_event_loop

DATAGRAM = bytes(150)
Address = tuple[str, int]


def echo_blocking(sock: socket.socket) -> None:
    while True:
        sock.sendto(*sock.recvfrom(2**16))


def ask_blocking(sock: socket.socket, nodes: list[Address], slots: int) -> None:
    for _ in range(slots):
        for some in nodes[:1], nodes[1:]:
            for node in some:
                sock.sendto(DATAGRAM, node)
            for _ in some:
                sock.recv(2**16)


def echo_asyncio(sock: socket.socket) -> None:
    async def echo() -> None:
        stream: Any = await asyncio_dgram.from_socket(sock)
        while True:
            await stream.send(*await stream.recv())

    new_event_loop().run_until_complete(echo())


def ask_asyncio(sock: socket.socket, nodes: list[Address], slots: int) -> None:
    async def ask() -> None:
        stream: Any = await asyncio_dgram.from_socket(sock)
        for _ in range(slots):
            for some in nodes[:1], nodes[1:]:
                for node in some:
                    await stream.send(DATAGRAM, node)
                for _ in some:
                    await stream.recv()

    new_event_loop().run_until_complete(ask())


WAYS = {"blocking": (echo_blocking, ask_blocking), "asyncio": (echo_asyncio, ask_asyncio)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("way", choices=WAYS)
    parser.add_argument("slots", type=int)
    arguments = parser.parse_args()
    echo, ask = WAYS[arguments.way]
    channel, *nodes = sockets = [socket.socket(type=socket.SOCK_DGRAM) for _ in range(5)]
    for sock in sockets:
        sock.bind(("127.0.0.1", 0))
    for sock in nodes:
        multiprocessing.get_context("fork").Process(target=echo, args=(sock,), daemon=True).start()
    started = time.perf_counter()
    ask(channel, [sock.getsockname() for sock in nodes], arguments.slots)
    print(arguments.slots, 1, time.perf_counter() - started)


if __name__ == "__main__":
    main()
