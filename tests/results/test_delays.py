"""Delays, from each packet's to the run's, and the other comparisons of the table."""

import shutil
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import ROOT, events, measured_files, rows, shell, summary

from coopnc import Send, load, run, until_delivered
from emulator.results import delays

SMALL = {"np": 8, "ns": 5, "frames": 40, "transport": "memory"}
FLAGS = "--np 8 --ns 5 --frames 40 --transport memory"


def blind(frame):
    """XORs that can be undone only later."""
    for primary, secondary in zip(frame.primary.missing, frame.secondary.all, strict=False):
        yield Send(primary, secondary)
    yield from until_delivered(frame.primary, frame.secondary)


def replayed(folder, scheme, side, receiver):
    """For each frame, the delays of a flow's delivered packets in their order, from the events."""
    heard, held = defaultdict(list), defaultdict(dict)
    for event in events(folder):
        known = held[event["frame"]]
        if event["scheme"] == scheme and receiver in event["heard_by"]:
            xors = heard[event["frame"]]
            xors.append({(s, event[s]) for s in ("primary", "secondary") if event[s] is not None})
            while fresh := [rest.pop() for xor in xors if len(rest := xor - known.keys()) == 1]:
                known |= dict.fromkeys(fresh, event["slot"] + 1)
    return [[known[p] for p in sorted(known) if p[0] == side] for known in held.values()]


@pytest.mark.parametrize("values", [{}, {"max_frame": 12}, {"feedback_loss": 0.3}])
def test_delays_are_those_of_the_events(values):
    result = run(scheme=["anc", blind], events=True, **SMALL, **values)
    for name in "anc", "blind":
        for side, receiver in ("primary", "pr"), ("secondary", "sr"):
            frames = replayed(result.folder, name, side, receiver)
            in_order = [np.maximum.accumulate(frame) for frame in frames if frame]
            lasts = [frame[-1] for frame in in_order]
            found = result.summary["schemes"][name]["delay"][side]
            assert found["mean"] == pytest.approx(np.concatenate(frames).mean())
            assert found["in_order_mean"] == pytest.approx(np.concatenate(in_order).mean())
            interval = stats.ttest_1samp(lasts, 0).confidence_interval()
            assert found["last_mean_interval"] == pytest.approx(list(interval))
            means = [np.mean(frame) if frame else np.nan for frame in frames]
            assert result.delays[name][f"{side}_mean"] == pytest.approx(means, nan_ok=True)
    each = np.load(result.folder / "first-delays.npy")
    assert each[1, :, 8:].sum() == np.concatenate(frames).sum()


def test_delays_on_lossless_links_and_of_an_empty_flow():
    result = run(scheme="arq", np=3, ns=0, p1=0, frames=2, transport="memory")
    assert (result.folder / "delays.csv").read_text().splitlines() == [
        "scheme,frame,primary_mean,primary_in_order_mean,primary_last,"
        "secondary_mean,secondary_in_order_mean,secondary_last",
        "arq,0,2,2,3,,,",
        "arq,1,2,2,3,,,",
    ]
    assert set(result.summary["schemes"]["arq"]["delay"]["secondary"].values()) == {None}


def test_the_largest_sums_stay_exact():
    totals, counts = np.array([[[10**9 - 1, 10**9 - 3, 250_000]] * 2] * 20), np.full((20, 8), 3999)
    cells = np.vectorize(lambda cell: float(f"{cell:.10g}"))(delays.to_cells(totals, counts))
    assert (delays.from_cells(cells, counts) == totals).all()


def test_a_huge_run_sums_its_delays_in_blocks_however_its_frames_come(monkeypatch):
    monkeypatch.setattr(delays, "MOST_BLOCKS", 16)
    draw = np.random.default_rng(1)
    totals, counts = draw.integers(1, 99, (100, 2, 3)), draw.integers(1, 9, (100, 8))
    for piece in 1, 7, 100:
        sums = delays.DelaySums()
        for first in range(0, 100, piece):
            sums.add(totals[first : first + piece], counts[first : first + piece])
        blocks = [totals[first : first + 8].sum(axis=0) for first in range(0, 100, 8)]
        assert np.array_equal(sums.totals, blocks)


def test_delays_are_the_same_for_any_lanes_transport_or_resume(coopnc, monkeypatch):
    monkeypatch.setattr(delays, "FIRST_PACKETS", 13 * 25)
    values = SMALL | {"max_frame": 18}

    def outcome(result):
        page = (result.folder / "report.html").read_text().partition("Repeat this run")[0]
        return result.summary["schemes"], measured_files(result.folder), page

    whole = outcome(run(out="run", **values))
    assert "the first 25 frames" in whole[2]
    assert outcome(run(**values | {"lanes": 7, "transport": "udp"})) == whole
    table = Path("run/delays.csv")
    table.write_bytes(table.read_bytes()[: table.stat().st_size // 2])
    assert outcome(run(out="run", resume=True, lanes=3, transport="memory")) == whole

    coopnc(f"sweep {FLAGS} --vary max_frame=18 --lanes 9 --out sweep")
    assert [row["scheme"] for row in rows("sweep/sweep.csv")] == list(whole[0])
    for row in rows("sweep/sweep.csv"):
        scheme = whole[0][row["scheme"]]
        low = scheme["delay"]["secondary"]["in_order_mean_interval"][0]
        assert row["delay_secondary_in_order_mean_low"] == f"{low:.10g}"
        assert row["against_alone"] == f"{scheme['against_alone']['change']:.10g}"


def test_an_older_folder_never_gets_the_delays_of_only_some_frames(coopnc):
    shutil.copytree(ROOT / "tests/results/format-1/run", "run")
    table = Path("run/frames.csv")
    table.write_text("".join(table.read_text().splitlines(keepends=True)[:4]))
    outcome = coopnc("run --resume --transport memory --details --out run")
    assert (outcome.status, "no delays" in outcome.err, "delay" in outcome.out) == (0, True, False)
    assert [scheme["delay"] for scheme in summary("run")["schemes"].values()] == [None] * 4
    assert load("run").delays == {}


def test_the_baseline_is_chosen_and_remembered(coopnc, refused):
    assert "must be one of the schemes" in refused(f"run {FLAGS} --baseline onc")
    result = run(out="run", baseline="anc", **SMALL)
    saved = (result.frames["anc"]["b"] - result.frames["snc"]["b"]).mean()
    gains = {name: scheme["gain"] for name, scheme in result.summary["schemes"].items()}
    assert (gains["anc"], gains["snc"]["slots"]) == (None, saved)
    assert "slots saved on snc" in coopnc("validate run --baseline snc").out
    assert "slots saved on anc" in coopnc("run --resume --transport memory --out run").out
    assert "--baseline anc" in Path("run/report.html").read_text()
    assert run(scheme=["anc", blind], baseline=blind, **SMALL).summary["baseline"] == "blind"

    coopnc(f"sweep {FLAGS} --vary seed=1:2 --baseline anc --out sweep")
    whole = rows("sweep/sweep.csv")
    assert float(whole[1]["gain"]) == pytest.approx(saved)
    Path("sweep/points/0000.json").unlink()
    assert "--baseline was anc" in refused("sweep --resume --baseline arq --out sweep")
    coopnc("sweep --resume --transport memory --out sweep")
    assert rows("sweep/sweep.csv") == whole


def test_a_run_shows_itself_as_a_table():
    Path("<b>.txt").write_text("0010110001")
    result = run(p2="trace:<b>.txt", **SMALL)
    shown = result._repr_html_()
    assert f"<td>{result.summary['schemes']['anc']['mean']:.2f} ± " in shown
    assert "&lt;b&gt;.txt" in shown


def test_the_example_goes_from_an_idea_to_a_plot():
    done = shell("python", ROOT / "examples/idea_to_plot.py", env={"MPLBACKEND": "agg"})
    assert done.returncode == 0, done.stderr
    (figure,) = Path("runs").glob("*/figures/delay.pdf")
    table = load(figure.parents[1]).rows
    idea, anc = (table[table["scheme"] == name] for name in ("urgent_first", "anc"))
    assert (idea["mean"][0], idea["mean"][-1] > anc["mean"][-1]) == (anc["mean"][0], True)
    assert (idea["delay_primary_mean"][1:] < anc["delay_primary_mean"][1:]).all()
