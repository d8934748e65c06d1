"""The channel process that a Lab starts: a Conductor on UDP, which takes calls over a pipe."""

import socket
import sys
from contextlib import closing, nullcontext
from multiprocessing.connection import Connection
from pathlib import Path

from nodes import limits
from nodes.command import execute
from nodes.errors import CoopncError


def _serve(socket_descriptor: str, pipe_descriptor: str, capture_path: str = "") -> int:
    from emulator.channel.capture import Capture  # after `execute` has quietened numpy
    from emulator.channel.conductor import Conductor
    from emulator.channel.proxy import Proxy

    sock, pipe = socket.socket(fileno=int(socket_descriptor)), Connection(int(pipe_descriptor))
    try:
        with (
            closing(Capture(Path(capture_path))) if capture_path else nullcontext() as capture,
            Proxy(sock, limits.WAIT_SECONDS, capture=capture) as proxy,
        ):
            conductor = Conductor(proxy)
            while True:  # the Lab ends this process
                method, arguments = pipe.recv()
                if method == "blocks":
                    for progress in conductor.blocks():
                        pipe.send(progress)
                    pipe.send(None)
                else:
                    pipe.send(getattr(conductor, method)(*arguments))
    except CoopncError as error:
        pipe.send(error)
        raise
    except EOFError:
        return 3


if __name__ == "__main__":
    execute("coopnc-channel", lambda: _serve(*sys.argv[1:]))
