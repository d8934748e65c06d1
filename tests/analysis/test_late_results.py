"""With late feedback B has no exact model, and the used slots of three schemes keep theirs."""

from pathlib import Path

import numpy as np
import pytest
from support import events, samples, verdicts

from emulator import Scenario, load, model, run
from emulator.analysis import alone
from nodes import Send, first, until_delivered
from nodes.schemes import BUILT_IN

LATE = {"np": 10, "ns": 6, "feedback_delay": 4}
FLAGS = "--np 10 --ns 6 --feedback-delay 4 --transport memory"
SAME_TRIES = ["arq", "snc", "direct", "snc:persistence=2"]


@pytest.mark.parametrize("links", [{}, {"feedback_loss": 0.2, "shared_pt": 0.1, "shared_st": 0.2}])
def test_the_used_slots_are_distributed_as_b_is_with_no_delay(links):
    judged = verdicts(scheme=SAME_TRIES, frames=600, **LATE, **links)
    prompt, late = (
        model(scheme=SAME_TRIES, **LATE | d, **links) for d in ({"feedback_delay": 0}, {})
    )
    for name in SAME_TRIES:
        used, mean = judged[name]["used"], prompt["schemes"][name]["exact"]["mean"]
        low, high = used["mean_interval"]
        assert judged[name]["verdict"] == "agrees"
        assert used["exact_mean"] == late["schemes"][name]["used"]["exact_mean"] == mean
        assert abs(used["mean"] - mean) < high - low  # four standard errors


def test_a_planted_bug_disagrees(monkeypatch, coopnc):
    def repeats_a_pending_packet_once(frame):
        yield from until_delivered(frame.primary)
        yield Send(None, first(frame.secondary.missing))
        yield Send(None, first(frame.secondary.pending))
        yield from until_delivered(frame.secondary)

    monkeypatch.setitem(BUILT_IN, "arq", repeats_a_pending_packet_once)
    outcome = coopnc(f"run {FLAGS} --scheme arq,snc --frames 4000")
    assert outcome.status == 1
    assert "arq disagrees with the exact model of its used slots" in outcome.out
    assert "The used slots of snc agree with the exact model." in outcome.out


@pytest.mark.parametrize(
    "values",
    [
        {"scheme": "anc,onc,rlnc,lnc"},
        {"scheme": "arq,snc,direct", "p2": "burst:0.4,3"},
        {"scheme": "arq", "shared_pt": "burst:0.1,3"},
        {"scheme": "arq", "p1": "trace:link"},
        {"scheme": "arq", "max_frame": 60, "feedback_loss": 0.1},
    ],
)
def test_the_other_used_slots_have_no_model(values):
    Path("link").write_text("0010110001")
    judged = verdicts(frames=50, **LATE, **values).values()
    assert {(s["verdict"], s["used"]["exact_mean"], s["p_value"]) for s in judged} == {
        ("no model", None, None)
    }


@pytest.mark.parametrize("flags", ["", "--p2 burst:0.4,3", "--feedback-loss 0.1 --max-frame 60"])
def test_no_model_of_b_is_given(coopnc, flags):
    flags += " --np 10 --ns 6 --feedback-delay 4 --scheme arq,anc --json"
    for command in "run --frames 50 --transport memory", "model":
        schemes = coopnc(f"{command} {flags}").json["schemes"]
        assert list(schemes) == ["arq", "anc"]
        for scheme in schemes.values():
            assert [scheme[key] for key in ("exact", "normal", "independent")] == [None] * 3
            assert (scheme.get("paper"), scheme["outage_is_bound"]) == (None, False)
            assert "--feedback-delay 4" in scheme["reason"]


def test_with_no_delay_there_is_no_key_for_used_slots():
    assert "used" not in verdicts(scheme="arq", frames=5)["arq"]
    assert "used" not in model(scheme="arq")["schemes"]["arq"]


def test_the_links_are_measured_in_the_slots_that_were_used():
    result = run(scheme="anc", frames=100, events=True, transport="memory", **LATE)
    sent = [
        slot
        for slot in events(result.folder)
        if (slot["primary"], slot["secondary"]) != (None,) * 2
    ]
    hops = {"p1": "pt pr", "p2": "st sr", "p12": "pt sr", "p21": "st pr", "q": "pt st"}
    anc = result.summary["schemes"]["anc"]
    assert anc["used"]["mean"] == len(sent) / 100 < anc["mean"] - 8
    for link, (sender, listener) in zip(hops, map(str.split, hops.values()), strict=True):
        lost = [listener not in slot["heard_by"] for slot in sent if slot["sender"] == sender]
        assert anc["link_loss"][link] == pytest.approx(np.mean(lost))


def test_a_packets_delay_leaves_out_the_wait_for_its_answer():
    anc = verdicts(scheme="anc", frames=2, p1=0, p2=0, **LATE)["anc"]
    assert (anc["mean"], anc["used"]["mean"]) == (10 + 4 + 6 + 4, 16)
    assert [flow["last_mean"] for flow in anc["delay"].values()] == [10, 10 + 4 + 6]


@pytest.mark.parametrize(
    "values",
    [
        {"np": 12},
        {"np": 2, "p1": "burst:0.5,6"},
        {"np": 6, "feedback_loss": 0.4, "shared_pt": 0.2, "max_frame": 23},
        {"np": 6, "feedback_loss": 0.4, "max_frame": 9, "feedback_delay": 0},
    ],
)
def test_pt_alone_is_direct_with_no_secondary_frame_for_frame(values):
    values = {"scheme": "direct", "ns": 0, "frames": 200, "feedback_delay": 4} | values
    frames = samples(**values)["direct"].frames
    delivered, slots = alone._play(Scenario(**values), range(200), None)
    assert slots.tolist() == frames["b"].tolist()
    assert delivered.tolist() == frames["primary_delivered"].tolist()


def test_only_pt_alone_in_frames_suffers_from_the_delay():
    found = alone.alone(Scenario(feedback_delay=7))
    low, high = found.interval
    assert (found.exact, found.always_on_eta_p) == (False, 0.5)
    assert abs(found.eta_p - 50 / 123.402) < high - low < 0.003  # by an independent simulation


def test_an_unfinished_run_opens(coopnc):
    coopnc(f"run {FLAGS} --frames 50 --out run")
    table = Path("run/frames.csv")
    table.write_text("".join(table.read_text().splitlines(keepends=True)[:4]))
    assert load("run").summary["schemes"]["snc"]["used"]["mean"] is None
    assert coopnc("report run").status == 0
