"""Five processes on loopback, started once for any number of scenarios and always cleaned up."""

import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from multiprocessing import Pipe
from pathlib import Path
from typing import Any, Self

from emulator.air.coordinator import Ending, Progress, Workload
from emulator.runner.node_inputs import NodeInputs
from nodes.basics import limits
from nodes.basics.command import SUPERVISED
from nodes.basics.errors import CoopncError, RunError
from nodes.basics.names import scheme_files
from nodes.net import sockets
from nodes.protocol.messages import ROLES, ST, Hello
from nodes.schemes.packing import pack_functions

CHANNEL = "the channel"
GRACE_SECONDS = 2


def start_module(
    module: str, arguments: list[str], env: Mapping[str, str] = {}, **options: Any
) -> "subprocess.Popen[bytes]":
    """Run one of coopnc's modules in a child that finds the same modules as this process."""
    same_modules = os.pathsep.join([*filter(None, sys.path), str(Path(__file__).parents[2])])
    return subprocess.Popen(
        [sys.executable, "-P", "-u", "-m", module, *arguments],
        env={**os.environ, **env, "PYTHONPATH": same_modules},
        stdout=2,  # what a scheme prints must not land in --json
        process_group=0,  # Ctrl-C comes here alone
        **options,
    )


def ending_words(status: int) -> str | None:
    return signal.strsignal(-status) if status < 0 else f"exit status {status}"


class Processes:
    channel_module = "emulator.runner.channel_process"

    def __init__(self, inputs: NodeInputs, capture: Path | None = None) -> None:
        self._inputs, self._capture = inputs, capture
        self._roles: Sequence[str] = ROLES
        self._wait: float = limits.WAIT_SECONDS
        self._patience: float = GRACE_SECONDS  # for the channel's reply, once a process is dead
        self._inherited: Mapping[str, Sequence[int]] = {}  # descriptors, by role
        self.address: sockets.Address = "127.0.0.1", 0
        self._processes: dict[str, subprocess.Popen[bytes]] = {}

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> Self:
        self._pipe, far_end = Pipe()
        try:
            # Bound here and handed down, so that the port is known and cannot be taken meanwhile.
            with far_end, sockets.listening(self.address) as sock:
                self.address = sock.getsockname()
                descriptors = sock.fileno(), far_end.fileno()
                arguments = [*map(str, descriptors), str(self._wait), str(self._capture or "")]
                self._spawn(CHANNEL, self.channel_module, arguments, descriptors)
                for role in self._roles:
                    self._spawn_node(role, sockets.show(self.address))
        except BaseException:
            self.stop()
            raise
        return self

    def stop(self) -> None:
        self.kill()  # nothing is buffered: all that they had to save is saved
        for process in self._processes.values():
            process.wait()
            if process.stdin:
                process.stdin.close()
        self._pipe.close()

    def kill(self) -> None:
        """End the processes. Safe from any thread; a call under way fails."""
        for process in list(self._processes.values()):
            process.kill()

    def hellos(self) -> Mapping[str, Hello]:
        hellos: Mapping[str, Hello] = self._call("hellos")
        return hellos

    def begin(self, workload: Workload) -> Any:
        return self._call("begin", workload)

    def batches(self) -> Iterator[Progress]:
        progress = self._call("batches")
        while progress is not None:
            yield progress
            progress = self._reply()

    def finish(self) -> Ending:
        ending: Ending = self._call("finish")
        return ending

    def _spawn_node(self, role: str, channel: str) -> None:
        inputs, keep = self._inputs, self._inherited.get(role, ())
        flags = [f"--channel={channel}", *(f"--output={to}" for to in inputs.outputs.get(role, ()))]
        if role in inputs.applications:
            flags.append(inputs.applications[role])
        if role in inputs.files:
            flags.append(f"--file={inputs.files[role]}")
        if role == ST:
            flags += [f"--scheme={path}" for path in scheme_files(inputs.schemes)]
        if role == ST and (functions := pack_functions(inputs.schemes)):
            with tempfile.TemporaryFile() as file:
                file.write(functions)
                file.seek(0)
                flags.append(f"--functions={file.fileno()}")
                self._spawn(role.upper(), f"nodes.{role}", flags, [*keep, file.fileno()])
        else:
            self._spawn(role.upper(), f"nodes.{role}", flags, keep)

    def _spawn(self, name: str, module: str, arguments: list[str], keep: Sequence[int]) -> None:
        # Its standard input closes if this process dies, and the child then exits.
        self._processes[name] = start_module(
            module, arguments, {SUPERVISED: "1"}, stdin=subprocess.PIPE, pass_fds=keep
        )

    def _call(self, method: str, *arguments: object) -> Any:
        with suppress(OSError):  # a dead channel is named below
            self._pipe.send((method, arguments))
        return self._reply()

    def _reply(self) -> Any:
        while not self._pipe.poll(0.1):
            # Nodes also exit when the channel fails, and then its reason follows.
            if self._has_dead() and not self._pipe.poll(self._patience):
                raise self._death()
        try:
            reply = self._pipe.recv()
        except (EOFError, OSError):
            with suppress(subprocess.TimeoutExpired):
                self._processes[CHANNEL].wait(GRACE_SECONDS)
            raise self._death() from None
        if isinstance(reply, CoopncError):
            raise reply
        return reply

    def _has_dead(self) -> bool:
        return any(process.poll() is not None for process in self._processes.values())

    def _death(self) -> RunError:
        for name, process in self._processes.items():
            if (status := process.poll()) is not None:
                return RunError(f"{name} died ({ending_words(status)})")
        return RunError(f"{CHANNEL} stopped answering")
