"""Datagrams stay datagrams: whole, once and in order, or counted as dropped."""

import random
import signal
import time

from live_run import LOSSLESS, SIDES, accounted, until
from support import ROOT

from emulator.live.channel.pacer import MOST_LAG
from nodes.basics import limits
from nodes.basics.names import BUILT_IN_NAMES

SIZES = (0, 1, 1399, 1400, 1401, 2800, 0, 9000, 65_507, 20)


def numbered(number, size=100):
    return number.to_bytes(4) + random.Random(number).randbytes(size)


def test_every_size_crosses_with_every_scheme_and_is_answered(start):
    run = start(f"--scheme {ROOT / 'examples/eager.py'} --np 9 --ns 6 --feedback-loss 0.1")
    senders = {side: run.sender(side) for side in SIDES}
    draw = random.Random(1).randbytes
    schemes = ("eager", *BUILT_IN_NAMES)
    for scheme in schemes:
        run.change(scheme=scheme)
        sent = {side: list(map(draw, SIZES)) for side in SIDES}
        for at in range(len(SIZES)):
            for side in SIDES:
                senders[side].send(sent[side][at])
        for side, target in run.targets.items():
            for data in sent[side]:
                received, source = target.recvfrom(2**16)
                assert received == data
                target.sendto(data[::-1], source)
                assert senders[side].recv(2**16) == data[::-1]
    summary = run.end()
    for flow in summary["flows"].values():
        assert flow["offered"] == flow["delivered"] == flow["replies"] == len(schemes) * len(SIZES)
    assert list(summary["schemes"]) == list(schemes)
    assert all(s["frames"] and s["payloads_verified"] for s in summary["schemes"].values())
    assert summary["coded"] > 0


def test_each_of_many_senders_gets_its_own_replies(start):
    run = start(sides=["secondary"])
    target, senders = run.targets["secondary"], []
    for _ in range(3):  # beyond the limit, the oldest are forgotten
        some = [run.sender("secondary") for _ in range(limits.SENDERS // 2)]
        for sender in some:
            sender.send(str(sender.getsockname()).encode())
        arrivals = [target.recvfrom(100) for _ in some]
        assert len({source for _, source in arrivals}) == len(some)
        for arrival in arrivals:
            target.sendto(*arrival)
        assert all(sender.recv(100).decode() == str(sender.getsockname()) for sender in some)
        senders += some
    senders[0].send(b"again")
    target.sendto(*target.recvfrom(100))
    assert senders[0].recv(100) == b"again"


def test_a_link_goes_down_fills_the_queue_and_comes_back(start):
    run = start("--p1 1 --q 1 --queue 20 --subcarriers 2 --np 5", sides=["primary"])
    sender = run.sender()
    for number in range(60):
        sender.send(numbered(number))
    flow = until(lambda: (f := run.status()["flows"]["primary"])["offered"] == 60 and f)
    assert (flow["delivered"], 20 <= flow["pending"] <= 30) == (0, True)
    run.change(q=0.1)
    flow = run.settled("primary", 60)
    assert flow["dropped"] == {
        "queue_full": 60 - flow["delivered"],
        "cap_reached": 0,
        "kernel_buffer": 0,
    }
    assert_in_order(run.targets["primary"], flow["delivered"])


def assert_in_order(target, count, size=100):
    received = [target.recv(2**16) for _ in range(count)]
    numbers = [int.from_bytes(data[:4]) for data in received]
    assert numbers == sorted(set(numbers))
    assert received == [numbered(number, size) for number in numbers]


def test_what_a_cap_cuts_is_counted_and_the_rest_is_whole(start):
    run = start("--np 8 --ns 4 --max-frame 16 --packet-size 200 --subcarriers 4")
    for side in SIDES:
        sender = run.sender(side)
        for number in range(60):
            sender.send(numbered(number, 500))
    for side in SIDES:
        flow = run.settled(side, 60)
        assert flow["dropped"]["cap_reached"] == 60 - flow["delivered"] > 0
        assert_in_order(run.targets[side], flow["delivered"], 500)
    assert run.end(signal.SIGTERM)["schemes"]["anc"]["outages"] > 0


def test_what_the_kernel_drops_is_counted(start):
    run = start(LOSSLESS, sides=["primary"])
    (pt,) = (child for child in run.children if "nodes.pt" in child.cmdline())
    sender = run.sender()
    pt.suspend()
    for _ in range(1_000):
        sender.send(bytes(20_000))
    pt.resume()
    flow = run.settled("primary", 1_000)
    assert (flow["offered"], accounted(flow)) == (1_000, True)
    assert flow["dropped"]["kernel_buffer"] > 0


def test_a_stall_is_shown_and_erases_nothing_and_an_idle_run_plays_no_slot(start):
    run = start(f"{LOSSLESS} --subcarriers 1 --slot 10ms --delay 30ms", sides=["primary"])
    assert until(lambda: (now := run.status())["slots"] > 20 and now)["busy_slots"] == 0
    (pr,) = (child for child in run.children if "nodes.pr" in child.cmdline())
    sender = run.sender()
    pr.suspend()
    for number in range(40):
        sender.send(numbered(number))
    time.sleep(2 * MOST_LAG)
    pr.resume()
    assert_in_order(run.targets["primary"], 40)
    summary = run.end()
    assert summary["transmissions"] == 40
    assert summary["late_slots"] >= summary["skipped_slots"] > 0
    assert "This host fell behind" in summary["warnings"][0]
    assert summary["warnings"][0] in run.printed
