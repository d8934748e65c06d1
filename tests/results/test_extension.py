"""`--resume --frames N` gives the files of a run of N frames, whatever interrupts it."""

import shutil
from itertools import count
from pathlib import Path

import pytest
from support import ROOT, measured_files, summary

from emulator import load, run

SMALL = "--np 6 --ns 4 --scheme arq,anc,rlnc --events --lanes 4 --transport memory"
RESUME = "run --resume --transport memory --lanes 4 --out run"
CHOOSY = """
import os
from coopnc import persistence, until_delivered

@persistence(lambda links, np, ns: float(os.environ["TRIES"]))
def scheme(frame):
    yield from until_delivered(frame.primary, frame.secondary)
"""


def everything(folder):
    """All of a run but how long it took, and how it was carried out."""
    files = {path.name: path.is_file() and path.read_bytes() for path in Path(folder).iterdir()}
    varying = dict.fromkeys(("elapsed_s", "transport", "options"))
    return files | {"summary.json": summary(folder) | varying, "report.html": None}


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--feedback-delay 3",
        "--max-frame 15 --feedback-loss 0.1",
        "--p2 trace:link.txt --trace-start 3",
    ],
)
def test_an_extended_run_is_a_run_of_that_many_frames(coopnc, flags):
    Path("link.txt").write_text("00101100011")
    coopnc(f"run {SMALL} {flags} --frames 7 --out run")
    assert coopnc(f"{RESUME} --frames 18").status == 0
    coopnc(f"run {SMALL} {flags} --frames 18 --out whole")
    assert everything("run") == everything("whole")


def test_an_unfinished_run_extends_over_udp(coopnc):
    coopnc(f"run {SMALL} --frames 7 --out run")
    log = Path("run/events.jsonl")
    log.write_bytes(log.read_bytes()[: log.stat().st_size // 2])
    assert len(run(out="run", resume=True, frames=18).frames["rlnc"]) == 18
    coopnc(f"run {SMALL} --frames 18 --out whole")
    assert everything("run") == everything("whole")


def test_no_frame_is_dropped(coopnc, refused):
    coopnc(f"run {SMALL} --frames 7 --out run")
    assert "run is a run of 7 frames" in refused(f"{RESUME} --frames 6")
    assert "--p1 was 0.5" in refused(f"{RESUME} --frames 9 --p1 0.4")


def interrupt(monkeypatch, at):
    """Stop at a change to the disk, and make every later one fail too, as after a kill."""
    changes = count()

    def stopping(original):
        def change(path, *arguments, **options):
            reads = original.__name__ == "open" and "r" in options.get("mode", [*arguments, "r"][0])
            if not reads and next(changes) >= at:
                raise KeyboardInterrupt
            return original(path, *arguments, **options)

        return change

    for name in "open", "rename", "replace":
        monkeypatch.setattr(Path, name, stopping(getattr(Path, name)))


def test_an_interruption_at_any_write_loses_nothing():
    small = {"scheme": "rlnc,direct", "np": 3, "ns": 2, "events": True, "transport": "memory"}
    old = run(out="short", frames=2, **small).frames
    run(out="whole", frames=5, **small)
    for at in count():
        shutil.rmtree("run", ignore_errors=True)
        shutil.copytree("short", "run")
        with pytest.MonkeyPatch.context() as monkeypatch:
            interrupt(monkeypatch, at)
            try:
                run(out="run", resume=True, frames=5, transport="memory")
                break
            except KeyboardInterrupt:
                pass
        assert all((load("run").frames[name][:2] == old[name]).all() for name in old), at
        run(out="run", resume=True, frames=5, transport="memory")
        assert everything("run") == everything("whole"), at
    assert at > 30


@pytest.mark.parametrize(("then", "frames"), [("", 30), ("--frames 12", 12), ("--frames 40", 40)])
def test_the_new_frames_are_kept_for_any_later_length(coopnc, then, frames):
    coopnc(f"run {SMALL} --frames 7 --out run")
    before = measured_files("run")
    with pytest.MonkeyPatch.context() as monkeypatch:
        monkeypatch.setattr("emulator.air.coordinator.Coordinator.finish", lambda _: 1 / 0)
        assert "its new frames are kept in run" in coopnc(f"{RESUME} --frames 30").err
    assert measured_files("run") == before
    again = coopnc(f"{RESUME} {then}")
    assert ("has all its frames already" in again.err) == (frames <= 30)
    coopnc(f"run {SMALL} --frames {frames} --out whole")
    assert everything("run") == everything("whole")


@pytest.mark.parametrize("release", ["format-1", "format-1-74e7fb2", "format-1-adec302"])
def test_a_stored_run_of_each_release_extends(coopnc, monkeypatch, release):
    monkeypatch.setattr("nodes.schemes.lnc.scheme.coopnc_persistence", lambda *_: 3)
    shutil.copytree(ROOT / "tests/results" / release, ".", dirs_exist_ok=True)
    then = load("run")
    assert coopnc(f"{RESUME} --frames 11").status == 0
    schemes = [
        f"lnc:persistence={then.summary['persistence']['lnc']}" if name == "lnc" else name
        for name in then.scenario.scheme
    ]
    run(then.scenario, "whole", scheme=schemes, frames=11, events=True, transport="memory")
    fresh = measured_files("whole")
    assert measured_files("run") == {
        name: data.replace(b"lnc:persistence=0", b"lnc") for name, data in fresh.items()
    }
    assert Path("run/first-delays.npy").read_bytes() == Path("whole/first-delays.npy").read_bytes()


@pytest.mark.parametrize(("then", "now"), [("0", "3"), ("inf", "0")])
def test_a_run_keeps_its_persistence(coopnc, monkeypatch, then, now):
    Path("choosy.py").write_text(CHOOSY)
    flags = f"{SMALL} --scheme choosy.py,choosy.py:persistence={then} --feedback-loss 0.2"
    monkeypatch.setenv("TRIES", then)
    coopnc(f"run {flags} --frames 7 --out run")
    coopnc(f"run {flags} --frames 18 --out whole")
    monkeypatch.setenv("TRIES", now)
    assert f"choosy keeps persistence {then}" in coopnc(f"{RESUME} --frames 18").err
    assert everything("run") == everything("whole")


def test_a_run_of_a_file_keeps_its_persistence(coopnc, monkeypatch):
    Path("choosy.py").write_text(CHOOSY)
    Path("a.bin").write_bytes(bytes(range(250)) * 20)
    monkeypatch.setenv("TRIES", "0")
    coopnc(f"run {SMALL} --scheme choosy.py --primary-file a.bin --out run")
    whole, table = everything("run"), Path("run/frames.csv")
    table.write_bytes(table.read_bytes()[:-90])
    monkeypatch.setenv("TRIES", "2")
    assert coopnc("run --resume --out run").status == 0
    assert everything("run") == whole


def test_a_stored_lnc_is_judged_at_the_persistence_that_it_had(coopnc):
    """As if lnc had once chosen 0 on links where it now chooses more."""
    coopnc("run --scheme lnc:persistence=0 --p21 0.8 --np 6 --ns 4 --frames 400 --out run")
    exact = summary("run")["schemes"]["lnc:persistence=0"]["exact"]
    for path in [*Path("run").glob("*.csv"), *Path("run").glob("*.json")]:
        path.write_text(path.read_text().replace("lnc:persistence=0", "lnc"))
    found = load("run").summary["schemes"]["lnc"]
    assert (found["verdict"], found["exact"]) == ("agrees", exact)


def test_an_unfinished_run_with_late_feedback_opens(coopnc):
    coopnc(f"run {SMALL} --feedback-delay 3 --frames 7 --out run")
    table = Path("run/frames.csv")
    table.write_text("".join(table.read_text().splitlines(keepends=True)[:5]))
    assert [len(frames) for frames in load("run").frames.values()] == [4, 0, 0]
    assert [coopnc(f"{command} run").status for command in ("report", "validate")] == [0, 0]
