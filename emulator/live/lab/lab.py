"""The namespaces of `--tun`, as the run holds them, and programs that start inside them."""

import json
import os
import socket
import subprocess
from contextlib import ExitStack
from typing import Any, Self

from emulator.live.control.listening import is_loopback
from emulator.live.lab import keeper
from emulator.live.lab.entering import popen_in
from emulator.live.lab.keeper import Answer, Order, Place
from emulator.live.request import Attachments
from emulator.live.setting import Setting
from emulator.runner.children import start_module
from nodes.basics.errors import InputError, RunError, error_for
from nodes.live.gateways import namespaces
from nodes.live.gateways.tun import Device
from nodes.protocol.messages import ROLES

_LONGEST_ANSWER = 2**16  # bytes


class Lab:
    def __init__(self, ways: Attachments, setting: Setting, control: tuple[str, int]) -> None:
        """The host's loopback cannot be reached from inside, so the API listens there too."""
        host, port = control
        self.control = host if is_loopback(host) else "127.0.0.1", port
        sizes = setting.scenario.packet_size, setting.timing.queue
        self._order = Order(ways.tun, ways.has_programs, *sizes, self.control)
        self._programs: list[subprocess.Popen[Any]] = []
        self._places: dict[str, Place] = {}
        self._user: int | None = None
        self.listeners: list[socket.socket] = []

    def __enter__(self) -> Self:
        try:
            namespaces.check_tun()
        except OSError as error:
            raise namespaces.refusal(error, keeper.FORWARDING) from None
        with ExitStack() as stack:
            stack.callback(self._reap)
            self._receive(self._start_keeper(stack), stack)
            self._held = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._places = {}
        self._held.close()

    @property
    def devices(self) -> dict[str, Device]:
        return {
            role: Device(at.packets, at.statistics, at.tap) for role, at in self._places.items()
        }

    def node_flags(self) -> dict[str, str]:
        return {role: f"--device={json.dumps(device)}" for role, device in self.devices.items()}

    def popen(self, role: str, args: Any, **options: Any) -> "subprocess.Popen[Any]":
        if not self._places:
            raise RunError("the run has ended")
        if (place := self._places.get(str(role).lower())) is None:
            raise InputError(f"{role} is not a node; the roles are {', '.join(ROLES)}")
        way_in = [place.namespace] if self._user is None else [self._user, place.namespace]
        self._programs.append(program := popen_in(way_in, args, **options))
        return program

    def _start_keeper(self, stack: ExitStack) -> socket.socket:
        near, far = socket.socketpair()
        for end in near, far:
            end.setblocking(True)  # whatever `socket.setdefaulttimeout` says
        stack.enter_context(near)
        with far:
            process = start_module(keeper.__name__, [json.dumps(self._order)], stdin=far)
        stack.callback(process.wait)
        stack.callback(near.shutdown, socket.SHUT_WR)  # a fork of this process may hold it too
        return near

    def _receive(self, from_keeper: socket.socket, stack: ExitStack) -> None:
        width = len(Place._fields)
        data, descriptors, _, _ = socket.recv_fds(
            from_keeper, _LONGEST_ANSWER, 1 + width * len(ROLES)
        )
        for descriptor in descriptors:
            os.set_inheritable(descriptor, False)
            stack.callback(os.close, descriptor)
        if not data:
            raise RunError("--tun: the process that makes the namespaces died")
        answer = Answer(*json.loads(data))
        if answer.status:
            raise error_for(answer.status, answer.error)
        received = iter(descriptors)
        user = next(received)
        self._user = user if answer.has_own_user else None
        for role in ROLES:
            self._places[role] = place = Place(*(next(received) for _ in range(width)))
            if self._order.has_programs:
                listener = stack.enter_context(socket.socket(fileno=os.dup(place.listener)))
                listener.listen()
                self.listeners.append(listener)

    def _reap(self) -> None:
        for program in self._programs:
            program.kill()  # if it has left its namespace, the keeper has not found it
            program.wait()
