"""The process that makes the four namespaces of `--tun`, and hands them to the run.

It outlives the run, however that ends, and clears up: its standard input is a socket to the run.
"""

import json
import os
import socket
import sys
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from emulator.live.lab.leftovers import processes_in, stop_all
from nodes.basics.command import execute
from nodes.basics.errors import CoopncError, explain
from nodes.live.gateways import namespaces

FORWARDING = "--primary LISTEN=TARGET"


class Order(NamedTuple):
    name: str | bool  # True for namespaces that have none
    has_programs: bool
    packet_size: int
    queue: int
    control: tuple[str, int]  # where the API is to listen inside each


class Answer(NamedTuple):
    """It comes with the user namespace's descriptor, and then those of each node's Place."""

    status: int = 0
    error: str = ""
    has_own_user: bool = False


class Place(NamedTuple):
    """A node's descriptors."""

    namespace: int
    listener: int
    packets: int
    statistics: int
    tap: int


def _keep(order: Order) -> int:
    run = socket.socket(fileno=sys.stdin.fileno())
    with ExitStack() as stack:
        try:
            # First, as a process that has threads cannot enter one, and numpy may start some.
            has_own_user = order.has_programs and namespaces.gain_privilege(FORWARDING)
            paths = _make(order, has_own_user, stack)
            places = [_furnish(path, role, order) for role, path in paths.items()]
        except (CoopncError, OSError) as error:
            answer, descriptors = Answer(*explain(error)), []
        else:
            if order.has_programs:  # and their children and daemons
                inodes = {os.fstat(place.namespace).st_ino for place in places}
                stack.callback(stop_all, partial(processes_in, inodes))
            answer = Answer(has_own_user=has_own_user)
            descriptors = [os.open("/proc/self/ns/user", os.O_RDONLY)]
            descriptors += [descriptor for place in places for descriptor in place]
        with suppress(OSError):
            socket.send_fds(run, [json.dumps(answer).encode()], descriptors)
            run.recv(1)
    return 0


def _make(order: Order, has_own_user: bool, stack: ExitStack) -> Mapping[str, Path]:
    """With names where that is allowed, so that `ip netns exec` finds them."""
    from nodes.protocol.messages import ROLES

    if isinstance(order.name, str) and not has_own_user:
        try:
            return stack.enter_context(namespaces.named(order.name, ROLES))
        except OSError as error:
            if not order.has_programs:
                other = "With `-- COMMAND` it needs no root. "
                raise namespaces.refusal(error, FORWARDING, other * bool(os.geteuid())) from None
    return {role: namespaces.unnamed() for role in ROLES}


def _furnish(path: Path, role: str, order: Order) -> Place:
    from nodes.live.gateways.tun import open_device

    def furnish(routes: Any) -> Place:
        host, port = order.control
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        # Only the run's own programs are told of the API; other users keep every port.
        listener = socket.socket(family)
        if order.has_programs:
            listener.bind((host, port))
        device = open_device(role, order.packet_size, order.queue, routes)
        return Place(os.open(path, os.O_RDONLY), listener.detach(), *device)

    return namespaces.inside(path, furnish)


if __name__ == "__main__":
    execute("coopnc", lambda: _keep(Order(*json.loads(sys.argv[1]))))
