"""Whatever the real network does, the results stay the same."""

import asyncio
import signal
import socket

import pytest
from processes import ROLES, RUN, SLOWLY, ending, midway, succeed
from relay import relay, unreliable
from support import free_port, in_namespace, measured_files, summary

from nodes.protocol.datagram import PROTOCOL, Datagram, encode
from nodes.protocol.messages import Answers, Hello


async def test_the_five_start_in_any_order(bench, undisturbed):
    port = free_port()
    early = await bench.nodes(port, ["sr", "pt"])
    await asyncio.sleep(2)
    channel, _ = await bench.channel(port=port)
    await asyncio.sleep(2)
    late = await bench.nodes(port, ["st", "pr"])
    await succeed(channel, *early.values(), *late.values())
    assert measured_files("run") == undisturbed


async def test_the_first_hellos_are_lost(bench, undisturbed):
    seen = set()

    def lose_each_new_hello(data):
        is_new = b"Hello" in data and data not in seen
        seen.add(data)
        return [] if is_new else [0]

    channel, port = await bench.channel()
    async with relay(port, lose_each_new_hello) as front:
        await succeed(channel, *(await bench.nodes(front)).values())
    assert measured_files("run") == undisturbed


async def test_datagrams_are_dropped_duplicated_and_reordered(bench, undisturbed):
    channel, port = await bench.channel("--lanes=200")
    async with relay(port, unreliable(seed=1)) as front:
        await succeed(channel, *(await bench.nodes(front)).values())
    assert measured_files("run") == undisturbed
    transport = summary("run")["transport"]
    assert transport["retries"] > 0
    assert transport["drops"]["stale"] > 0


async def test_tiny_receive_buffers(bench, undisturbed):
    patch = "import nodes.net.sockets; nodes.net.sockets.RECEIVE_BUFFER = 1"
    channel, port = await bench.channel("--mtu=1500", patch=patch)
    await succeed(channel, *(await bench.nodes(port, patch=patch)).values())
    assert measured_files("run") == undisturbed
    assert summary("run")["transport"]["retries"] > 0


async def test_a_path_that_drops_all_over_its_mtu(bench, undisturbed):
    channel, port = await bench.channel("--mtu=1500")
    async with relay(port, lambda data: [0] if len(data) + 28 <= 1500 else []) as front:
        await succeed(channel, *(await bench.nodes(front)).values())
    assert measured_files("run") == undisturbed


def test_an_mtu_of_1500_is_found_and_nothing_fragments(undisturbed):
    script = f"coopnc {RUN} --out=run >&2 && grep ^Ip: /proc/net/snmp"
    done = in_namespace("net", "ip link set lo up mtu 1500", script)
    assert done.returncode == 0, done.stderr
    assert measured_files("run") == undisturbed
    counters = dict(zip(*map(str.split, done.stdout.splitlines()), strict=True))
    assert counters["FragCreates"] == "0"


@pytest.mark.parametrize("paused", ["st", "channel"])
async def test_a_process_is_paused_for_three_seconds(bench, undisturbed, paused):
    channel, port = await bench.channel(SLOWLY)
    five = await bench.nodes(port) | {"channel": channel}
    await midway()
    five[paused].send_signal(signal.SIGSTOP)
    await asyncio.sleep(3)
    assert not summary("run")["complete"]
    five[paused].send_signal(signal.SIGCONT)
    await succeed(*five.values())
    assert measured_files("run") == undisturbed


async def test_stray_datagrams_are_counted_by_reason(bench, undisturbed):
    channel, port = await bench.channel()
    answers = encode(Datagram(5, 1, 1, Answers("anc", 0, 0, b"\1")))
    hello = encode(Datagram(0, 0, 1, Hello("pt", -1, "", {})))
    strays = {
        "garbage": b"GET / HTTP/1.0\r\n\r\n",
        "malformed": answers[:-5],
        "corrupt": answers.replace(b"anc", b"snc"),
        "stranger": answers,
        "other version": hello[:8] + bytes([PROTOCOL + 1]) + hello[9:],
    }
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        for data in *strays.values(), hello:  # a replayed Hello must not take PT's place
            sock.sendto(data, ("127.0.0.1", port))
    await succeed(channel, *(await bench.nodes(port)).values())
    assert measured_files("run") == undisturbed
    drops = summary("run")["transport"]["drops"]
    assert {reason: drops[reason] for reason in strays} == dict.fromkeys(strays, 1)


async def test_nodes_that_do_not_belong_are_told_why(bench, undisturbed):
    secret = {"COOPNC_TOKEN": "secret"}
    channel, port = await bench.channel(env=secret)
    ours = await bench.nodes(port, ROLES[:3], env=secret)
    while await channel.stderr.readline() != b"waiting for SR\n":
        assert channel.returncode is None
    newer = "import nodes.protocol.datagram; nodes.protocol.datagram.PROTOCOL += 1"
    for role, options, complaint in (
        ("pt", {"env": secret}, "the role is taken"),
        ("sr", {}, "the token in COOPNC_TOKEN differs"),
        ("sr", {"env": {"COOPNC_TOKEN": "guess"}}, "the token in COOPNC_TOKEN differs"),
        ("sr", {"env": secret, "patch": newer}, "protocol version"),
    ):
        status, err = await ending((await bench.nodes(port, [role], **options))[role])
        assert (status, complaint in err) == (3, True), err
    ours |= await bench.nodes(port, ["sr"], env=secret)
    await succeed(channel, *ours.values())
    assert measured_files("run") == undisturbed
    assert {"role refused", "wrong token", "other version"} <= set(
        summary("run")["transport"]["drops"]
    )


async def test_two_runs_share_a_machine(bench, undisturbed):
    await succeed(*[await bench.start(f"coopnc {RUN} --out={out}") for out in ("one", "two")])
    assert measured_files("one") == measured_files("two") == undisturbed
