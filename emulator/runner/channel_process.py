"""The channel as a child process: the proxy on UDP, which takes calls over a pipe."""

import socket
import sys
from collections.abc import Callable
from contextlib import closing, nullcontext
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from nodes.basics.command import execute
from nodes.basics.errors import CoopncError, InputError, Refused

if TYPE_CHECKING:
    from emulator.udp.proxy import Proxy


def serve_calls(channel: "Callable[[Proxy], object]") -> NoReturn:
    """Be the process. Each call names a method of what `channel` makes of the proxy."""
    execute("coopnc-channel", lambda: _serve(channel, *sys.argv[1:]))


def _serve(
    channel: "Callable[[Proxy], object]",
    socket_descriptor: str,
    pipe_descriptor: str,
    wait: str,
    capture_path: str,
) -> int:
    from emulator.udp.capture import Capture  # after `execute` has quietened numpy
    from emulator.udp.proxy import Proxy

    sock, pipe = socket.socket(fileno=int(socket_descriptor)), Connection(int(pipe_descriptor))
    try:
        with (
            closing(Capture(Path(capture_path))) if capture_path else nullcontext() as capture,
            Proxy(sock, float(wait), capture=capture) as proxy,
        ):
            _take_calls(pipe, channel(proxy))
    except CoopncError as error:
        pipe.send(error)
        raise
    except EOFError:
        return 3
    return 0


def _take_calls(pipe: Connection, channel: object) -> None:
    while True:
        method, arguments = pipe.recv()
        if method == "release":  # the nodes, with the run's error if it had one
            if error := arguments[0]:
                raise error
            return
        try:
            result = getattr(channel, method)(*arguments)
        except InputError as error:
            if method != "change":
                raise
            result = Refused(str(error))  # all is as it was, so the run goes on
        if method == "batches":
            for progress in result:
                pipe.send(progress)
            result = None
        pipe.send(result)


def _coordinator(proxy: "Proxy") -> object:
    from emulator.air.coordinator import Coordinator

    return Coordinator(proxy)


if __name__ == "__main__":
    serve_calls(_coordinator)
