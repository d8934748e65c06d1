"""Folders written by earlier releases. Never regenerate them: add one for each new format."""

import shutil
from pathlib import Path

import pytest
from support import ROOT, measured_files, summary

from emulator import Scenario, load


@pytest.fixture(autouse=True)
def _stored_folders(tmp_path):
    shutil.copytree(ROOT / "tests" / "results" / "format-1", tmp_path, dirs_exist_ok=True)


def test_a_stored_run_opens_whole(coopnc):
    stored, opened = summary("run")["schemes"], load("run").summary["schemes"]
    for key in "frames", "mean", "outage", "link_loss", "verdict", "payloads_verified":
        assert [scheme[key] for scheme in opened.values()] == [s[key] for s in stored.values()]
    assert coopnc("report run").status == 0


def test_a_stored_run_resumes_on_the_same_erasures(coopnc):
    whole, table = measured_files("run"), Path("run/frames.csv")
    table.write_text("".join(table.read_text().splitlines(keepends=True)[:4]))
    assert coopnc("run --resume --out run").status == 0
    assert measured_files("run") == whole


def test_a_stored_sweep_resumes(coopnc):
    whole = Path("sweep/sweep.csv").read_text()
    Path("sweep/points/0001.json").unlink()
    assert coopnc("sweep --resume --out sweep").status == 0
    assert Path("sweep/sweep.csv").read_text() == whole


def test_a_stored_scenario_file_means_the_same():
    assert Scenario("scenario.toml") == load("run").scenario
