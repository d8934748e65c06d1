"""Whenever a run or a sweep ends early, it names what is kept, and resuming finishes it."""

import pytest
from support import measured_files

SMALL = "--np 4 --ns 2 --frames 10 --lanes 5 --scheme anc --transport memory"
RUN, SWEEP = f"run {SMALL}", f"sweep {SMALL} --vary seed=1:2"


def fail_in(monkeypatch, place, error):
    def fail(*_, **__):
        raise error()

    monkeypatch.setattr(f"emulator.{place}", fail)


@pytest.mark.parametrize(("error", "status"), [(KeyboardInterrupt, 130), (OSError, 3)])
@pytest.mark.parametrize(
    ("command", "place", "kept"),
    [
        (RUN, "results.run_folder.Recorder.add_traffic", "5 frames are"),
        (RUN, "air.coordinator.Coordinator.finish", "10 frames are"),
        (RUN, "analysis.summary.examine", "10 frames are"),
        (RUN, "report.run_page.run_page", "10 frames are"),
        (RUN, "report.first_screen.setting_line", "10 frames are"),
        (RUN, "cli.terminal.Terminal.result", "10 frames are"),
        (SWEEP, "results.sweep_folder.write_table", "1 point is"),
        (SWEEP, "report.sweep_page.sweep_page", "2 points are"),
        (SWEEP, "cli.terminal.Terminal.result", "2 points are"),
    ],
)
def test_what_is_kept_is_named(coopnc, command, place, kept, error, status):
    with pytest.MonkeyPatch.context() as monkeypatch:
        fail_in(monkeypatch, place, error)
        outcome = coopnc(f"{command} --out cut")
    assert outcome.status == status
    assert outcome.err.count(f"{kept} kept in cut (see --resume)") == 1
    assert coopnc(f"{command} --out cut --resume").status == 0
    coopnc(f"{command} --out whole")
    assert measured_files("cut") == measured_files("whole")


@pytest.mark.parametrize(
    ("command", "place"),
    [(RUN, "jobs.run.requested"), (RUN, "jobs.run.emulate"), (SWEEP, "jobs.sweep.checked_grid")],
)
def test_before_the_first_new_frame_only_a_resumed_folder_is(coopnc, monkeypatch, command, place):
    coopnc(f"{command} --out old")
    fail_in(monkeypatch, place, KeyboardInterrupt)
    assert "kept in old (see --resume)" in coopnc(f"{command} --out old --resume").err
    assert "--resume" not in coopnc(f"{command} --out new").err
