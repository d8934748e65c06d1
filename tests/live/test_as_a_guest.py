"""A live run does not depend on the habits of the program that starts it."""

import asyncio
import resource
import sys
import threading
from pathlib import Path

import pytest
from live_run import UNPRIVILEGED, until
from support import need, shell

import coopnc
from coopnc import until_delivered

HABITS = """
import atexit, contextlib, os, resource, signal, socket, sys, pathlib, coopnc
coopnc.live
sys.path[:0] = [os.path.abspath("beside"), pathlib.Path("a path"), os.path.abspath("a:b")]
os.environ.update(PYTHONINSPECT="1", PYTHONWARNINGS="error")
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM, signal.SIGALRM])
socket.setdefaulttimeout(30)
resource.setrlimit(resource.RLIMIT_NOFILE, (2048, 2048))
files = [open(os.devnull) for _ in range(1100)]
client, server = socket.socket(type=socket.SOCK_DGRAM), socket.socket(type=socket.SOCK_DGRAM)
server.bind(("127.0.0.1", 0))
os.close(0), os.close(2)
atexit.register(lambda: print(net.summary["failure"], net.summary["flows"]["primary"]["offered"]))
atexit.register((stack := contextlib.ExitStack()).close)
net = stack.enter_context(coopnc.live(primary=server.getsockname()))
for number in range(20):
    client.sendto(bytes([number]), net.primary)
    assert server.recv(9) == bytes([number])
"""
IN_NAMESPACES = """
import os, socket, subprocess, sys, threading, coopnc, pytest
os.register_at_fork(after_in_child=lambda: threading.Timer(0.5, int).start())
socket.setdefaulttimeout(30)
with coopnc.live(tun=True) as net:
    if not (fork := os.fork()):
        sys.exit()  # through the block's end
    os.waitpid(fork, 0)

    def printed(args, **options):
        program = net.popen("pr", args, stdout=subprocess.PIPE, text=True, **options)
        assert program.args == args
        return program.communicate()[0]

    assert "coopnc0" in printed(["cat", "/proc/net/dev"], preexec_fn=os.setsid)
    assert printed(["/usr/bin/env"], env={"ONLY": "a=b"}) == "ONLY=a=b\\n"
    assert printed("echo $0 $PWD", shell=True, cwd="/") == "/bin/sh /\\n"
    assert printed(["ls", "/proc/self/fd"]).split() == ["0", "1", "2", "3"]
    assert printed(["grep", "SigIgn", "/proc/self/status"]) == subprocess.getoutput(
        "grep SigIgn /proc/self/status"
    ) + "\\n"
    with pytest.raises(FileNotFoundError, match="absent-program"):
        net.popen("pr", ["absent-program"])
    daemon = printed("setsid sleep 600 > /dev/null 2>&1 & echo $!", shell=True)
print(os.path.exists(f"/proc/{int(daemon)}/ns/net"))
"""
FAILING_TESTS = """
import socket, coopnc, pytest

server = socket.socket(type=socket.SOCK_DGRAM)
server.bind(("127.0.0.1", 0))

def meet_a_dead_link(net):
    with socket.socket(type=socket.SOCK_DGRAM) as client:
        client.sendto(b"stuck", net.primary)
    while not net.status()["warnings"]:
        pass
    assert False

@pytest.fixture(scope="module")
def shared():
    with coopnc.live(primary=server.getsockname(), scheme="direct", p1=1) as net:
        yield net
        net.change(max_frame=1)

def test_with_the_fixture(coopnc_live):
    meet_a_dead_link(coopnc_live(primary=server.getsockname(), shared_pt=1, max_frame=200))

def test_with_a_modules_own(shared):
    meet_a_dead_link(shared)
"""


def test_the_five_processes_ignore_the_programs_habits():
    need(resource.getrlimit(resource.RLIMIT_NOFILE)[1] >= 2048, "2,048 open files")
    Path("beside").mkdir()
    for name in "signal", "selectors", "json", "runpy", "sitecustomize", "nodes", "emulator":
        Path(f"beside/{name}.py").write_text("raise SystemExit('this is not it')")
    done = shell(sys.executable, "-c", HABITS, input="")
    assert done.stdout == "None 20\n"


def test_so_do_the_namespaces_and_their_programs(user_namespaces):
    done = shell(*UNPRIVILEGED, sys.executable, "-c", IN_NAMESPACES)
    assert done.stdout == "False\n", done.stderr


def _on_a_thread(work):
    threading.Thread(target=work).start()


def _in_a_callback(work):
    asyncio.get_running_loop().call_soon(work)


@pytest.mark.parametrize(
    ("begin", "cause"),
    [(_on_a_thread, r"ST died \(exit status 3\)"), (_in_a_callback, "ST: unexpected ZeroDivision")],
)
def test_a_thread_or_a_callback_that_dies_fails_the_run(udp, begin, cause):
    def faulty(frame):
        begin(lambda: 1 / 0)
        yield from until_delivered(frame.secondary)

    def block():
        with coopnc.live(secondary=udp().getsockname(), scheme=faulty) as net:
            udp().sendto(b"hello", net.secondary)
            until(lambda: net.status()["failure"])

    with pytest.raises(RuntimeError, match=cause):
        block()


def test_so_does_a_pacer_that_dies(udp, monkeypatch):
    Path("sitecustomize.py").write_text("import select; select.select = lambda *_: 1 / 0")
    monkeypatch.setenv("PYTHONPATH", str(Path.cwd()))

    def block():
        with coopnc.live(primary=udp().getsockname()) as net:
            client = udp()
            until(lambda: client.sendto(b"hello", net.primary) and net.status()["failure"])

    with pytest.raises(RuntimeError, match="unexpected ZeroDivisionError"):
        block()


def test_a_test_that_fails_is_shown_the_warnings():
    Path("test_failing.py").write_text(FAILING_TESTS)
    done = shell(sys.executable, "-m", "pytest", "-q", "--show-capture=no")
    assert "2 failed" in done.stdout
    for link in "shared_pt (PT→all)", "p1 (PT→PR)":
        assert f"coopnc: Nothing gets through the link {link}." in done.stdout


def test_the_plugin_needs_no_name_that_pytest_6_lacks():
    names = "{name: getattr(pytest, name) for name in ('fixture', 'hookimpl')}"
    old = f"import pytest, sys, types; sys.modules['pytest'] = types.SimpleNamespace(**{names})"
    done = shell(sys.executable, "-c", f"{old}; import coopnc._pytest_plugin")
    assert done.returncode == 0, done.stderr
