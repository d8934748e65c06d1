"""Today's nodes and channel against the first release's datagrams and processes."""

import io
import os
import socket
import subprocess
import sys
import tarfile
import zlib
from subprocess import PIPE

import msgpack
import pytest
from recording import NODE_FLAGS, RELEASE, TOKEN, WITH_FILES, digests, recorded
from support import ROOT, need, need_program

from nodes.protocol.datagram import decode, encode

PATIENCE = 60


@pytest.fixture
def start():
    """Starts a module from a given copy of the project."""
    started = []

    def start(project, module, *flags, **variables):
        command = [sys.executable, "-m", module, *flags]
        env = os.environ | {"PYTHONPATH": str(project)} | variables
        started.append(subprocess.Popen(command, env=env, stdout=PIPE, stderr=PIPE, text=True))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    need_program("git")
    command = ["git", "-c", f"safe.directory={ROOT}", "archive", RELEASE, "emulator", "nodes"]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True)
    need(archive.returncode == 0, f"commit {RELEASE} in the git history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extraction_filter = getattr(tarfile, "data_filter", None)
        tar.extractall(folder := tmp_path_factory.mktemp("release"))
    return folder


@pytest.mark.parametrize("kind", recorded("datagrams.json"))
def test_a_datagram_decodes_and_encodes_as_it_did(kind):
    for text, token in zip(recorded("datagrams.json")[kind], (b"", TOKEN), strict=True):
        data = bytes.fromhex(text)
        *_, run, stream, number, _, fields, _ = msgpack.unpackb(data)
        datagram = decode(data, token)
        assert (datagram.run, datagram.stream, datagram.number) == (run, stream, number)
        assert type(datagram.message).__name__ == kind
        assert list(datagram.message)[: len(fields)] == fields
        assert encode(datagram, token) == data


@pytest.mark.parametrize("role", NODE_FLAGS)
def test_a_node_gives_the_same_replies_to_the_byte(start, role):
    conversation = recorded("conversations.json.gz")[role]
    exchanges = [tuple(map(bytes.fromhex, pair)) for pair in conversation["exchanges"].items()]
    run = msgpack.unpackb(exchanges[0][0])[2]
    outputs = [f"--output=copy{n}" for n in range(5)] * role.endswith("r")
    with socket.socket(type=socket.SOCK_DGRAM) as channel:
        channel.bind(("127.0.0.1", 0))
        channel.settimeout(PATIENCE)
        place = f"--channel=127.0.0.1:{channel.getsockname()[1]}"
        start(ROOT, f"nodes.{role}", place, *NODE_FLAGS[role], *outputs)
        hello, address = channel.recvfrom(2**16)
        *_, nonce, _, fields, _ = msgpack.unpackb(hello)
        assert fields[:4] == conversation["hello"]
        welcome = msgpack.packb(["coopnc", 1, run, 0, nonce, "Welcome", [True], bytes(16)])[:-16]
        channel.sendto(welcome + zlib.crc32(welcome).to_bytes(16), address)
        for request, expected in exchanges:
            channel.sendto(request, address)
            while msgpack.unpackb(reply := channel.recv(2**16))[5] in ("Hello", "Pulse"):
                pass
            assert msgpack.unpackb(reply) == msgpack.unpackb(expected)  # fails legibly
            assert reply == expected


@pytest.mark.parametrize("released", ["nodes", "channel", "st and pr"])
def test_released_processes_work_with_todays(start, release, released):
    old = {"nodes": NODE_FLAGS, "channel": ["channel"], "st and pr": ["st", "pr"]}[released]
    project = dict.fromkeys(["channel", *NODE_FLAGS], ROOT) | dict.fromkeys(old, release)
    token = {"COOPNC_TOKEN": "secret"}
    flags = *WITH_FILES.replace(".py", "").split(), "--listen=:0", "--events", "--out=run"
    channel = start(project["channel"], "emulator.cli.channel", *flags, **token)
    place = "--channel=" + channel.stderr.readline().split()[-1]
    nodes = [
        start(project[role], f"nodes.{role}", place, *own, **token)
        for role, own in NODE_FLAGS.items()
    ]
    for process in channel, *nodes:
        _, err = process.communicate(timeout=PATIENCE)
        assert process.returncode == 0, err
    assert digests("run") == recorded("digests.json")["files"]


@pytest.mark.parametrize(("scheme", "old"), [("direct", "pt"), ("rlnc", "sr")])
def test_a_released_node_is_named_where_it_cannot_follow(start, release, scheme, old):
    channel = start(ROOT, "emulator.cli.channel", "--listen=:0", f"--scheme={scheme}", "--frames=2")
    place = "--channel=" + channel.stderr.readline().split()[-1]
    for role in NODE_FLAGS:
        start(release if role == old else ROOT, f"nodes.{role}", place)
    _, err = channel.communicate(timeout=PATIENCE)
    assert (channel.returncode, f"needs a newer coopnc at {old.upper()}" in err) == (3, True)
