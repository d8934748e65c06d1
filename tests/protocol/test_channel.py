"""Erasures: bursts, traces and lost feedback, and that nothing but the seed changes them."""

import gc
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import SCHEMES, events, measured_files, samples

from emulator import Scenario, run
from emulator.air.erasures import P1, P2, P12, P21, Erasures, Q, erasures
from nodes.protocol.store import Side
from nodes.roles.driver import Driver

TRACE = "0010111000010000110100000001110000100"


def losses(slots, frames, start=None, **values):
    """[slot, link, frame]"""
    return np.stack(list(islice(erasures(Scenario(**values), range(frames), start), slots)))


def assert_mean(values, expected):
    assert stats.ttest_1samp(values, expected).pvalue > 0.001


@pytest.mark.parametrize(
    "values",
    [{}, {"max_frame": 30, "p1": "trace:t", "p2": "burst:0.4,5", "feedback_loss": 0.2}],
    ids=str,
)
def test_lanes_and_transport_change_nothing(values):
    Path("t").write_text(TRACE)
    scenario = Scenario(scheme=SCHEMES, np=8, ns=5, frames=10, **values)
    ways = {}, {"lanes": 1}, {"lanes": 3}, {"transport": "memory"}
    first, *others = (measured_files(run(scenario, events=True, **way).folder) for way in ways)
    assert others == [first] * 3
    assert measured_files(run(scenario, events=True, seed=2, transport="memory").folder) != first


def test_links_and_frames_are_independent():
    lost = losses(200, 500, p1=0.5, p2=0.5, p12=0.5, p21=0.5, q=0.5, feedback_loss=0.5)
    series = [*np.moveaxis(lost[1:, :, 1:], 1, 0), lost[:-1, 0, 1:], lost[1:, 0, :-1]]
    correlations = np.corrcoef([one.ravel() for one in series]) - np.eye(len(series))
    assert np.abs(correlations).max() < 4.5 / np.sqrt(series[0].size)


def test_bursts_have_the_loss_and_the_length_asked_for():
    lost = losses(2000, 400, p2="burst:0.2,5")[:, 1]
    assert_mean(lost.mean(axis=0), 0.2)
    assert_mean(lost[0], 0.2)
    assert_mean((lost[:-1] & ~lost[1:]).mean(axis=0), 0.2 / 5)


def test_a_run_reports_the_bursts_that_it_met():
    anc = run(scheme="anc", p1="burst:0.2,5", transport="memory").summary["schemes"]["anc"]
    assert anc["link_loss"]["p1"] == pytest.approx(0.2, abs=0.012)  # 3.5 standard errors
    assert anc["burst_length"]["p1"] == pytest.approx(5, abs=0.25)
    assert anc["verdict"] == "agrees"
    assert anc["independent"]["std"] < anc["std"]


def test_gilbert_elliott_takes_netems_order():
    assert_mean(losses(500, 400, p1="ge:0.1,0.3,0.8,0.05")[:, 0].mean(axis=0), 0.25 * 0.8 + 0.0375)


def test_traces_wrap_round_and_stay_aligned():
    Path("t").write_text(TRACE)
    lost = losses(50, 30, p1="trace:t", q="trace:t")
    assert (lost[:, 0] == lost[:, 4]).all()
    played = {"".join(map(str, frame.astype(int))) for frame in lost[:, 0].T}
    assert len(played) > 10
    assert all(frame in TRACE * 3 for frame in played)


def test_trace_start_plays_frames_back_to_back():
    Path("t").write_text(TRACE)
    values = {"scheme": "arq", "np": 0, "ns": 4, "p2": "trace:t", "frames": 9, "trace_start": 3}
    slots = events(run(events=True, transport="memory", **values).folder)
    lost = "".join("0" if "sr" in slot["heard_by"] else "1" for slot in slots)
    assert (TRACE * 3)[3:].startswith(lost)


def test_lost_feedback_costs_arq_what_the_formula_says():
    frames, checks, *_ = samples(scheme="arq", np=0, feedback_loss=0.25, frames=4000)["arq"]
    assert_mean(frames["b"], 30 / (0.6 * 0.75))
    assert checks["verified"] == 4000
    assert (frames["secondary_delivered"] == 30).all()


def test_a_shared_loss_hits_all_listeners_and_moves_no_other_draw():
    plain, shared, alone = (
        np.array([Erasures(Scenario(**values), range(50)).at(slot) for slot in range(40)])
        for values in ({}, {"shared_pt": 0.3}, {"shared_pt": 0.3, "p1": 0, "p12": 0, "q": 0})
    )
    assert alone[:, P1].mean() == pytest.approx(0.3, abs=0.04)
    for row in P1, P12, Q:
        assert (shared[:, row] == plain[:, row] | alone[:, P1]).all()
    assert (shared[:, [P2, P21]] == plain[:, [P2, P21]]).all()


def test_a_chain_runs_on_through_idle_slots_and_changes_of_other_links():
    scenario = Scenario(p2="burst:0.4,50")
    every, some = Erasures(scenario, range(8)), Erasures(scenario, range(8))
    expected = [every.at(slot)[P2].tolist() for slot in range(10_000)]
    for slot in 3, 4, 500, 501, 9_999:
        some.change(scenario.replace(p1=slot % 2), slot)
        assert some.at(slot)[P2].tolist() == expected[slot]
        assert (some.at(slot)[P1] == slot % 2).all()


def test_a_batch_is_freed_without_the_garbage_collector():
    """The collector runs rarely, so a cycle would keep the packets of many batches in memory."""
    gc.collect()
    gc.disable()
    try:
        samples(scheme="anc,rlnc,lnc", p2="burst:0.4,5", frames=3, max_frame=110)
        assert not [kept for kept in gc.get_objects() if type(kept) in (Side, Driver)]
    finally:
        gc.enable()
