"""What `run` and `validate` print."""

import re
from pathlib import Path

import pytest

SMALL = "--np 10 --ns 6 --frames 60 --transport memory --out run"
SIX = "--scheme direct,arq,snc,anc,onc,rlnc"
BURSTS = "--p1 burst:0.5,3 --p2 burst:0.4,3 --p21 burst:0.2,3"


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--max-frame 28",
        f"{BURSTS} --max-frame 32",
        "--feedback-loss 0.2 --max-frame 36",
        "--p2 trace:link.txt --p1 trace:link.txt",
        "--feedback-delay 3",
        "--feedback-delay 3 --max-frame 45",
        f"{SIX},lnc --feedback-delay 3",
        f"{SIX},onc:persistence=1",
        f"{SIX},lnc {BURSTS} --max-frame 32",
        "--scheme anc:persistence=1,anc:persistence=2,onc:persistence=1,onc:persistence=inf",
    ],
)
def test_it_fits_a_screen_and_explains_its_symbols(coopnc, flags):
    Path("link.txt").write_text("0010110001" * 500)
    status, out, _ = coopnc(f"run {SMALL} {flags}")
    lines = out.splitlines()
    assert status == 0
    assert len(lines) <= 22
    assert max(map(len, lines)) <= 80
    rates = "outages included" if "--max-frame" in flags else "η_p, η_s: "
    beside_b = "idle" if "--feedback-delay" in flags else "exact"
    assert all(part in out for part in ("B: ", rates, beside_b, "verdict"))
    assert ("saved" in out) == ("--scheme anc" not in flags)  # there is no baseline among those
    assert "verified" in out or "Every payload" in out
    assert ("outage" in out) == ("--max-frame" in flags)


def test_the_key_explains_no_column_that_is_left_out(coopnc):
    coopnc(f"run {SMALL} {SIX} --feedback-delay 3")
    out = coopnc("validate run --max-frame 25").out
    assert "η_p, η_s: " in out
    assert not any(word in out for word in ("idle: ", "alone", "baselines"))


def row(out, label):
    (line,) = (line for line in out.splitlines() if line.strip().startswith(label))
    return line.strip().removeprefix(label).split()


def test_under_a_cap_it_shows_goodput(coopnc):
    flags = "--scheme direct,anc --p21 burst:0.5,100 --ns 5 --max-frame 150 --frames 300"
    out = coopnc(f"run {flags} --transport memory --out run").out
    direct, anc = coopnc("validate run --json").json["schemes"].values()
    assert anc["goodput_p"] < direct["goodput_p"] < anc["eta_p"]
    assert row(out, "goodput, primary") == [f"{s['goodput_p']:.4f}" for s in (direct, anc)]
    assert "η" not in out


@pytest.mark.parametrize(
    "command", ["validate run --details", "validate run --max-frame 25", "model --max-frame 28"]
)
def test_a_figure_that_leaves_outages_out_says_so(coopnc, command):
    coopnc(f"run {SMALL} --max-frame 28")
    labels = re.findall(r"^ ?((?:mean|σ|standard|throughput|η).*?)  ", coopnc(command).out, re.M)
    assert len(labels) >= 3
    assert [label for label in labels if not re.search("within cap|if delivered", label)] == []


def test_with_late_feedback_it_splits_b_and_models_only_the_used_slots(coopnc):
    out = coopnc(f"run {SMALL} --scheme arq,anc --feedback-delay 3").out
    arq, anc = coopnc("validate run --json").json["schemes"].values()
    assert row(out, "idle slots") == [f"{s['mean'] - s['used']['mean']:.2f}" for s in (arq, anc)]
    assert row(out, "exact model") == [f"{arq['used']['exact_mean']:.2f}", "–"]
    assert out.index("used slots") < out.index("exact model")


def test_the_details_have_the_rest(coopnc):
    short = coopnc(f"run {SMALL}").out
    details = coopnc("validate run --details").out
    for label in "standard deviation", "the paper's normal", "mean delay, primary", "p-value":
        assert (label in short, label in details) == (False, True)
    assert coopnc("validate run --json").json == coopnc("validate run --json --details").json


@pytest.mark.parametrize(("cap", "hides"), [(18, True), (500, False)])
def test_it_says_when_the_cap_hides_a_difference(coopnc, cap, hides):
    out = coopnc(f"run {SMALL} --scheme arq,direct --max-frame {cap}").out
    assert ("the cap hides" in out) == hides
    assert coopnc("validate run --json").json["schemes"]["direct"]["gain"]["capped"] == hides


@pytest.mark.parametrize(("flags", "cell"), [("--p1 1", "+0."), ("", "-")])
def test_the_primary_is_compared_with_pt_alone(coopnc, flags, cell):
    lines = coopnc(f"run {SMALL} --scheme arq {flags}").out.splitlines()
    (row,) = (line for line in lines if "primary vs PT alone" in line)
    assert row.split()[4].startswith(cell)


def test_a_persistence_that_the_name_does_not_show_is_said(coopnc):
    Path("mine.py").write_text(
        "from coopnc import persistence, until_delivered\n"
        "@persistence(3)\n"
        "def scheme(frame):\n"
        "    yield from until_delivered(frame.primary, frame.secondary)\n"
    )
    out = coopnc(f"run {SMALL} --scheme arq,direct,mine.py").out
    assert "PT's persistence is 3 in mine." in out
