"""What a live run leaves, however it ends, and what it refuses at the start."""

import signal
from collections import Counter
from pathlib import Path

import pytest
from live_run import SIDES, accounted, until
from support import free_port, rows, samples, summary

from emulator import Scenario
from emulator.live.results.expected import judge

SMALL = {"np": 6, "ns": 4}


def test_full_frames_get_a_verdict_and_the_report_can_be_written_again(start, coopnc):
    run = start("--np 6 --ns 4 --packet-size 10 --queue 20000 --subcarriers 64 --slot 4ms")
    senders = [run.sender(side) for side in SIDES]
    for _ in range(20):
        for sender, packets in zip(senders, SMALL.values(), strict=True):
            sender.send(bytes(10 * packets * 100))
    for side in SIDES:
        run.settled(side, 20)
    ended = run.end()
    anc = ended["schemes"]["anc"]
    # Which draws a frame meets depends on the clock, so only a gross misfit is a fault here.
    assert (anc["judged_frames"] > 500, anc["p_value"] > 1e-9) == (True, True)
    assert all(map(accounted, ended["flows"].values()))
    assert float(rows("live/series.csv")[-1]["seconds"]) <= ended["elapsed_s"] + 1e-3
    page = Path("live/report.html").read_text()
    Path("live/report.html").unlink()
    assert coopnc("report live").status == 0
    assert Path("live/report.html").read_text() == page


def test_the_verdict_can_fail():
    frames = samples(scheme="arq", **SMALL)["arq"].frames
    sizes = Counter((int(b), False) for b in frames["b"])
    verdicts = [judge(Scenario(**SMALL), name, sizes, (), 1).verdict for name in ("arq", "anc")]
    assert verdicts == ["agrees", "disagrees"]
    bursty = Scenario(**SMALL, p2="burst:0.4,5")
    assert judge(bursty, "arq", sizes, (), 1).verdict == "no model"


@pytest.mark.parametrize(("module", "name"), [("nodes.sr", "SR"), ("live.channel", "the channel")])
def test_a_process_that_dies_is_named(start, module, name):
    run = start()
    (victim,) = (child for child in run.children if module in " ".join(child.cmdline()))
    victim.kill()
    ended = run.end(None, status=3)
    assert (ended["complete"], ended["failure"]) == (False, f"{name} died (Killed)")
    assert ended["failure"] in run.printed
    assert ended["failure"] in Path("live/report.html").read_text()


def test_a_kill_keeps_what_was_measured(start, coopnc, refused):
    run = start()
    run.sender().send(b"one")
    until(lambda: summary("live")["flows"]["primary"]["delivered"])
    assert not run.end(signal.SIGKILL, status=-signal.SIGKILL)["complete"]
    assert coopnc("report live").status == 0
    assert "The run is unfinished" in Path("live/report.html").read_text()
    for line in "validate live", "run --out live --resume":
        assert "live run" in refused(line)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "give either --primary"),
        ("--primary :{a}", "is not LISTEN=TARGET"),
        ("--primary :{a}=:{a}", "forwards back into its own listener"),
        ("--primary :{a}=localhost:{b} --secondary :{b}=:{a}", "through the secondary flow"),
        ("--primary :{a}=:{b} --np 0", "no room for PT's application"),
        ("--primary :{a}=:{b} --scheme arq,anc", "one at a time"),
        ("--primary :{a}=:{b} --slot 2", "--slot 2"),
        ("--primary :{a}=:{b} --delay 1h", "--delay 1h"),
        ("--primary :{a}=:{b} --subcarriers 4000", "the limit is"),
        ("--primary :{a}=:{b} --queue 0", "--queue 0"),
        ("--tun ../x", "a name is up to"),
    ],
)
def test_what_cannot_work_is_refused(refused, flags, cause):
    assert cause in refused(f"live {flags.format(a=free_port(), b=free_port())} --out live")
    assert not Path("live").exists()
