"""Live, what a frame tells its scheme follows the links, and so does `lnc`."""

from pathlib import Path

from live_run import until

import coopnc
from coopnc import until_delivered


def test_a_frame_follows_a_change_of_links(udp):
    record = Path("record.txt").absolute()

    def recorder(frame):
        for send in until_delivered(frame.secondary):
            told = frame.links.p2.loss, round(frame.forecast.sr, 9), frame.cap, frame.slot
            with record.open("a") as file:
                print(*told, frame.answers and frame.answers.sr, file=file)
            yield send

    server = udp()
    with coopnc.live(secondary=server.getsockname(), scheme=recorder, p2=1) as net:
        udp().sendto(b"hello", net.secondary)
        until(lambda: record.exists() and record.read_text().count("\n") > 1)
        net.change(p2=0)
        assert server.recv(99) == b"hello"
    first, *waiting, last = record.read_text().splitlines()
    assert first == "1.0 0.0 None 0 None"
    assert waiting[0] == "1.0 0.0 None 1 False"
    assert last.endswith(f" None {len(waiting) + 1} False")
    assert last.startswith("0.0 1.0")


def test_lnc_stops_relaying_when_the_relay_dies(udp):
    server, client = udp(), udp()
    target, links = server.getsockname(), {"p1": 0.7, "p2": "burst:0.3,5", "p21": "burst:0.2,5"}
    with coopnc.live(primary=target, secondary=target, scheme="lnc", **links) as net:
        for p21 in "burst:0.2,5", 1:
            net.change(p21=p21)
            for number in range(20):
                client.sendto(bytes([number]), net.primary)
                client.sendto(bytes([number]), net.secondary)
            net.drain(timeout=60)
    assert [flow["delivered"] for flow in net.summary["flows"].values()] == [40, 40]
