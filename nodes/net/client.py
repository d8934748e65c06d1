"""A node on the network: its socket, its deadlines and its pulse."""

import asyncio
import socket
import threading
import time
from contextlib import suppress

from nodes.basics import limits
from nodes.basics.errors import RunError, error_for
from nodes.net import sockets
from nodes.net.responder import Responder
from nodes.roles.role import AnyRole


def serve(role: AnyRole, channel: sockets.Address, wait: float) -> None:
    """Work for the channel until it says goodbye."""
    deadline = time.monotonic() + wait
    responder = Responder(role, sockets.token())
    stop = threading.Event()
    with _reach(channel, deadline) as sock, sock.dup() as side:
        # A thread, so that a slow scheme or a slow disk is not taken for a dead node.
        threading.Thread(target=_pulse, args=(side, responder, stop), daemon=True).start()
        try:
            asyncio.run(_answer(sock, responder, sockets.show(channel), deadline))
        except KeyboardInterrupt as error:
            with suppress(OSError):
                side.send(responder.last_words(error))
            raise
        finally:
            stop.set()


def _reach(channel: sockets.Address, deadline: float) -> socket.socket:
    while True:
        try:
            return sockets.connected(channel)
        except OSError as error:  # a container's name resolves only once it runs
            if time.monotonic() > deadline:
                place = sockets.show(channel)
                raise RunError(f"cannot reach the channel at {place}: {error.strerror}") from None
            time.sleep(sockets.PULSE_SECONDS)


def _pulse(sock: socket.socket, responder: Responder, stop: threading.Event) -> None:
    while not stop.is_set():
        with suppress(OSError):
            sock.send(responder.sign_of_life())
        stop.wait(sockets.PULSE_SECONDS if responder.joined else sockets.PULSE_SECONDS / 4)


async def _answer(sock: socket.socket, responder: Responder, place: str, deadline: float) -> None:
    port = await sockets.Port.on(sock)
    try:
        async with asyncio.timeout(None) as patience:
            _watch(responder, patience, deadline, heard=0, silence=0)
            while not responder.farewell:
                data, _ = await port.receive()
                if reply := responder.receive(data):
                    await port.send(reply)
    except TimeoutError:
        state = "stopped answering" if responder.joined else "did not answer in time (see --wait)"
        raise RunError(f"the channel at {place} {state}") from None
    finally:
        port.close()
    if responder.farewell.status:
        raise error_for(*responder.farewell)


def _watch(
    responder: Responder, patience: asyncio.Timeout, deadline: float, heard: int, silence: float
) -> None:
    """Count silence in ticks, so that a node which was itself paused does not blame the channel."""
    silence = silence + sockets.PULSE_SECONDS if responder.heard == heard else 0
    if silence > limits.SILENCE_SECONDS if responder.joined else time.monotonic() > deadline:
        with suppress(RuntimeError):  # the work may have ended in this very moment
            patience.reschedule(0)
        return
    state = responder.heard, silence if responder.joined else 0
    loop = asyncio.get_running_loop()
    loop.call_later(sockets.PULSE_SECONDS, _watch, responder, patience, deadline, *state)
