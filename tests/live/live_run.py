"""The command `coopnc live` on loopback, for what only it has: signals, a status, printed text."""

import http.client
import os
import re
import signal
import socket
import subprocess
import time
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import psutil
from support import BIN, free_port, summary

SIDES = ("primary", "secondary")
LOSSLESS = dict.fromkeys(("p1", "p2", "p12", "p21", "q"), 0)
# The user keeps the files of whoever runs the tests, and has no capability.
UNPRIVILEGED = "unshare", "--user", "--map-user=1000", "--map-group=1000"


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.02)
    return found


def accounted(flow):
    """Whether every datagram has been delivered or dropped."""
    assert flow["offered"] == flow["delivered"] + sum(flow["dropped"].values()) + flow["pending"]
    assert flow["pending"] >= 0
    return not flow["pending"]


def node(role):
    """Its process, in the one run that this test has started."""
    children = filter(_runs, psutil.Process().children(recursive=True))
    (process,) = (child for child in children if f"nodes.{role}" in child.cmdline())
    return process


@contextmanager
def paused(role):
    process = node(role)
    process.suspend()
    try:
        yield
    finally:
        process.resume()


class LiveRun:
    def __init__(self, flags="", sides=SIDES, out="live", env=None, command="coopnc live"):
        self.out, self._log, self._open = out, Path(f"{out}.log"), ExitStack()
        self.targets = {side: self.socket() for side in sides}
        self.listeners = {side: ("127.0.0.1", free_port()) for side in sides}
        routes = [
            f"--{side}=:{self.listeners[side][1]}=:{self.targets[side].getsockname()[1]}"
            for side in sides
        ]
        script, *words = f"{command} --out={out} {flags}".split()
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [BIN / script, *words, *routes],
                stdout=log,
                stderr=log,
                env=os.environ | (env or {}),
            )

    @property
    def printed(self):
        return self._log.read_text()

    def ready(self):
        until(lambda: "the page:" in self.printed or self.process.poll() is not None)
        found = re.search(r"the page: http://.*:(\d+)/", self.printed)
        assert found, self.printed
        self.port = int(found[1])
        self.children = psutil.Process(self.process.pid).children()
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            connection.request("GET", "/status")  # it answers once traffic can be sent
            connection.getresponse().read()
        return self

    def socket(self, port=0):
        sock = self._open.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**22)
        sock.bind(("127.0.0.1", port))
        sock.settimeout(60)
        return sock

    def sender(self, side="primary"):
        sock = self.socket()
        sock.connect(self.listeners[side])
        return sock

    def end(self, number=signal.SIGINT, status=0):
        """Its summary, once it has ended and left no process behind."""
        if number:
            self.process.send_signal(number)
        assert self.process.wait(60) == status, self.printed
        assert "Traceback" not in self.printed
        until(lambda: not any(map(_runs, self.children)))
        return summary(self.out)

    def kill(self):
        self.process.terminate()
        try:
            self.process.wait(20)
        finally:
            self.process.kill()
            self._open.close()


def _runs(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
