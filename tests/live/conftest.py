import os
import socket
from contextlib import ExitStack

import pytest
from live_run import UNPRIVILEGED, LiveRun
from support import need, need_program, shell


@pytest.fixture
def start():
    """Start `coopnc live`, or another script that prints a page's address."""
    runs = []

    def start(*arguments, **options):
        runs.append(run := LiveRun(*arguments, **options))
        return run.ready()

    yield start
    for run in runs:
        run.kill()


@pytest.fixture
def user_namespaces():
    need_program("unshare")
    need(os.access("/dev/net/tun", os.W_OK), "TUN")
    need(shell(*UNPRIVILEGED, "unshare", "-Urn", "true").returncode == 0, "user namespaces")


@pytest.fixture
def udp():
    """Makes UDP sockets on loopback, which are closed after the test."""
    with ExitStack() as sockets:

        def udp(port=0):
            sock = sockets.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**22)
            sock.bind(("127.0.0.1", port))
            sock.settimeout(60)
            return sock

        yield udp
