"""The two baselines that cooperation must beat."""

from pathlib import Path

import pytest
from msgspec.structs import replace
from support import samples

from emulator import Scenario, model, run
from emulator.analysis.alone import against_todays_baselines, alone
from emulator.analysis.summary import examine
from emulator.results.findings import AgainstAlone

TRACE = {"p1": "trace:link"}


@pytest.fixture(autouse=True)
def _traces(_in_an_empty_folder):
    Path("link").write_text("0001111111100101000000011")
    Path("other").write_text("0000000001111111100000000")


@pytest.mark.parametrize(
    "links", [{}, {"p1": "burst:0.5,9", "shared_pt": "burst:0.2,3", "feedback_loss": 0.1}]
)
def test_in_frames_it_is_direct_with_no_secondary(links):
    direct = model(scheme="direct", ns=0, **links)["schemes"]["direct"]["exact"]
    found = alone(Scenario(**links))
    assert (found.eta_p, found.exact) == (pytest.approx(direct["eta_p"], abs=1e-12), True)


@pytest.mark.parametrize(
    ("links", "exact"),
    [
        ({"p1": "burst:0.5,20", "max_frame": 6}, True),
        ({"feedback_loss": 0.6, "max_frame": 6}, True),
        ({"p1": "burst:0.5,9", "shared_pt": 0.2, "feedback_loss": 0.4, "max_frame": 6}, True),
        (TRACE, True),
        (TRACE | {"max_frame": 6}, True),
        (TRACE | {"feedback_loss": 0.3}, True),
        (TRACE | {"shared_pt": "trace:other", "max_frame": 6}, True),
        (TRACE | {"feedback_loss": 0.6, "max_frame": 6}, False),
        (TRACE | {"shared_pt": "burst:0.2,3"}, False),
        (TRACE | {"shared_pt": "burst:0.4,9", "trace_start": 3, "frames": 300}, False),
    ],
)
def test_a_run_that_is_pt_alone_gains_nothing(links, exact):
    values = {"scheme": "direct", "np": 3, "ns": 0, "frames": 4000} | links
    findings = examine(Scenario(**values, seed=1), samples(**values, seed=2))
    against = findings.schemes["direct"].against_alone
    low, high = against.interval
    assert findings.alone.exact == exact
    assert abs(against.change) < high - low  # four standard errors


@pytest.mark.parametrize(
    ("links", "eta_p"),
    [
        ({"p1": "burst:0.5,20", "max_frame": 60}, 0.5),
        ({"p1": 0.5, "shared_pt": "burst:0.2,3", "feedback_loss": 0.3}, 0.4 * 0.7),
        (TRACE | {"shared_pt": "trace:link"}, 13 / 25),
    ],
)
def test_always_on_it_has_a_packet_for_every_ack_that_it_hears(links, eta_p):
    assert alone(Scenario(**links)).always_on_eta_p == pytest.approx(eta_p)


@pytest.mark.parametrize("cap", [None, 18])
def test_with_independent_losses_the_two_are_one(coopnc, cap):
    result = run(scheme="anc", np=8, ns=5, p1=0.6, max_frame=cap, frames=40, transport="memory")
    found, anc = result.summary["alone"], result.summary["schemes"]["anc"]
    assert found["eta_p"] == found["always_on_eta_p"] == pytest.approx(0.4)
    assert anc["against_alone"]["share"] == pytest.approx(anc["goodput_p"] / 0.4 - 1)
    out = coopnc(f"validate {result.folder} --details").out
    assert ("primary vs PT alone" in out, "always on" in out) == (True, False)


def test_a_stored_point_whose_always_on_pt_lost_no_answers_is_corrected():
    values = {"scheme": "anc", "np": 8, "ns": 5, "feedback_loss": 0.2, "frames": 50}
    right = examine(Scenario(**values), samples(**values))
    anc = right.schemes["anc"]
    interval = [end - 0.1 for end in anc.against_always_on.interval]
    then = replace(anc, against_always_on=AgainstAlone(anc.goodput_p - 0.5, interval, None))
    stored = replace(right, alone=replace(right.alone, always_on_eta_p=0.5), schemes={"anc": then})
    now = against_todays_baselines(Scenario(**values), stored)
    assert now.alone == right.alone
    assert now.schemes["anc"].against_always_on.change == anc.against_always_on.change
    assert now.schemes["anc"].against_always_on.interval == pytest.approx(
        anc.against_alone.interval
    )


def test_a_run_says_when_the_two_disagree(coopnc):
    flags = "--scheme anc --np 10 --ns 3 --p1 burst:0.5,20 --p21 0.52 --frames 500"
    out = coopnc(f"run {flags} --transport memory").out
    alone_row, always_on_row = (line for line in out.splitlines() if line.startswith("primary vs"))
    assert (" +" in alone_row, " -" in always_on_row) == (True, True)
    assert "Cooperation pays only where it beats both baselines. They disagree on anc." in out
