"""The channel as a child process: a Coordinator on UDP, which takes calls over a pipe."""

import socket
import sys
from contextlib import closing, nullcontext
from multiprocessing.connection import Connection
from pathlib import Path

from nodes.basics import limits
from nodes.basics.command import execute
from nodes.basics.errors import CoopncError


def _serve(socket_descriptor: str, pipe_descriptor: str, capture_path: str = "") -> int:
    from emulator.air.coordinator import Coordinator
    from emulator.udp.capture import Capture  # after `execute` has quietened numpy
    from emulator.udp.proxy import Proxy

    sock, pipe = socket.socket(fileno=int(socket_descriptor)), Connection(int(pipe_descriptor))
    try:
        with (
            closing(Capture(Path(capture_path))) if capture_path else nullcontext() as capture,
            Proxy(sock, limits.WAIT_SECONDS, capture=capture) as proxy,
        ):
            coordinator = Coordinator(proxy)
            while True:  # the parent ends this process
                method, arguments = pipe.recv()
                if method == "batches":
                    for progress in coordinator.batches():
                        pipe.send(progress)
                    pipe.send(None)
                else:
                    pipe.send(getattr(coordinator, method)(*arguments))
    except CoopncError as error:
        pipe.send(error)
        raise
    except EOFError:
        return 3


if __name__ == "__main__":
    execute("coopnc-channel", lambda: _serve(*sys.argv[1:]))
