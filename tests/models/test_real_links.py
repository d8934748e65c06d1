"""The exact model on chains, shared losses and lost feedback."""

import math
from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from slot_by_slot import LINKS, chances
from support import samples, verdicts

from emulator import Scenario, load, model, plan, run
from emulator.analysis.comparison import compare
from emulator.models import exact
from emulator.models.exact import generating, inversion
from emulator.models.exact.scheme_on_links import SCHEMES, System
from emulator.models.scope import has_model

RATES = {"p1": 0.5, "p2": 0.4, "p12": 0.3, "p21": 0.2, "q": 0.1}
BURSTY = {link: f"burst:{rate},5" for link, rate in RATES.items()}
ALTERNATING = "ge:1,1,1,0"
ALL_CHAINS = {link: f"ge:0.{n + 1},0.{8 - n},0.7,0.1" for n, link in enumerate(LINKS)}
REFERENCE = [  # the mean and σ of each of SCHEMES, from an independent exact computation
    (BURSTY, [18.56940064, 7.14906786, 17.93875912, 6.85831437, 17.67347304, 6.55642023,
              17.27715944, 5.98327103, 21.5, 9.32291085]),
    ({"q": 0.4, "feedback_loss": 0.3},
     [23.8102085, 5.12046852, 22.64972928, 4.75931525, 22.34137816, 4.63554703,
      21.7574729, 4.26929658, 26.66666667, 6.7073588]),
    ({"shared_pt": 0.1, "shared_st": "burst:0.2,3"},
     [20.14166667, 5.17321782, 19.02931553, 4.97780447, 18.77616151, 4.90155705,
      18.30552822, 4.44265937, 22.01666667, 5.71050851]),
]  # fmt: skip


PERSISTENT = "arq:persistence=1,anc:persistence=2,onc:persistence=1"
PERSISTENT_REFERENCE = [
    ({}, [17.60087719, 3.20641484, 17.56865499, 3.09223041, 16.57170532, 2.60013388]),
    (BURSTY, [19.75407923, 7.64315167, 19.81878323, 7.5140328, 18.7466492, 6.60974378]),
    (
        {"q": 0.4, "feedback_loss": 0.3},
        [25.18430428, 5.30985274, 25.03346646, 5.05027739, 23.39168121, 4.50328575],
    ),
    (
        {"shared_pt": 0.1, "shared_st": "burst:0.2,3"},
        [20.98541667, 5.24177244, 20.77103888, 5.0283452, 19.63627937, 4.5573293],
    ),
]


def spread(pmf, slots):
    return np.bincount(pmf.sizes, pmf.p, slots + 1)[: slots + 1]


@pytest.mark.parametrize(("links", "expected"), REFERENCE)
def test_reference_values(links, expected):
    models = model(scheme=SCHEMES, np=6, ns=4, **links)["schemes"].values()
    found = [scheme["exact"][key] for scheme in models for key in ("mean", "std")]
    assert found == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(("links", "expected"), PERSISTENT_REFERENCE)
def test_reference_values_with_persistence(links, expected):
    models = model(scheme=PERSISTENT, np=6, ns=4, **links)["schemes"].values()
    found = [scheme["exact"][key] for scheme in models for key in ("mean", "std")]
    assert found == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(("scheme", "persistence"), [("snc", 2), ("onc", 3)])
def test_every_chance_with_persistence_is_that_of_brute_force(scheme, persistence):
    scenario = Scenario(np=2, ns=1, feedback_loss=0.2, **ALL_CHAINS)
    pmf = exact.distribution(System.of(scenario, f"{scheme}:persistence={persistence}"))
    assert spread(pmf, 20) == pytest.approx(chances(scenario, scheme, 20, persistence), abs=1e-12)


def test_the_ripple_that_a_persistence_makes_is_not_smoothed():
    """Most packets take three slots, and the others one or two. That favours even sizes."""
    scheme = "arq:persistence=1"
    system = System.of(Scenario(scheme=scheme, np=400, ns=0, p1=0.97, q=0, p21=0), scheme)
    expected = reduce(np.convolve, [[0, 0.03, 0.97 * 0.03, 0.97**2]] * 400)
    assert spread(exact.distribution(system), 1200) == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("links", [ALL_CHAINS | {"feedback_loss": 0.2}, BURSTY])
def test_every_chance_is_that_of_brute_force(scheme, links):
    scenario = Scenario(np=2, ns=2, **links)
    found = spread(exact.distribution(System.of(scenario, scheme)), 25)
    assert found == pytest.approx(chances(scenario, scheme, 25), abs=1e-12)


@settings(max_examples=120)
@given(
    scheme=st.sampled_from(SCHEMES),
    sizes=st.sampled_from([(0, 2), (2, 0), (1, 1), (1, 2), (2, 1), (2, 2)]),
    links=st.dictionaries(
        st.sampled_from(LINKS),
        st.sampled_from([0, 1, 0.3, ALTERNATING, "burst:0.3,1", "burst:0.4,6", "ge:0,1,1,0.2"]),
    ),
    missed=st.sampled_from([0, 0, 0.3, 1]),
    cap=st.sampled_from([3, 5, 14]),
    persistence=st.sampled_from([0, 0, 1, 3, 200, math.inf]),
)
def test_the_edges_are_those_of_brute_force(scheme, sizes, links, missed, cap, persistence):
    scenario = Scenario(np=sizes[0], ns=sizes[1], feedback_loss=missed, max_frame=cap, **links)
    name = scheme if scheme == "direct" else f"{scheme}:persistence={persistence}"
    system, expected = System.of(scenario, name), chances(scenario, scheme, cap, persistence)
    assert spread(exact.within(system, cap), cap) == pytest.approx(expected, abs=1e-11)
    assert exact.outage(system, cap) == pytest.approx(1 - expected.sum(), abs=1e-11)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_frames_that_almost_never_fit_keep_their_shape(scheme, monkeypatch):
    monkeypatch.setattr(inversion, "RARE", 1e-3)
    deaf = "ge:0.5,0.1,0.98,0.9"
    scenario = Scenario(np=2, ns=2, p1=deaf, q=deaf, p2="burst:0.97,40", max_frame=6)
    found, expected = exact.within(System.of(scenario, scheme), 6), chances(scenario, scheme, 6)
    assert expected.sum() < 1e-3
    assert spread(found, 6) == pytest.approx(expected, rel=1e-8, abs=1e-25)


@pytest.mark.parametrize("scheme", ["snc", "anc", "onc"])
def test_both_ways_through_session_1_agree_on_a_frame_large_enough_to_trim(scheme, monkeypatch):
    system = System.of(Scenario(np=40, ns=24, p1="burst:0.1,2", p21="burst:0.2,3"), scheme)
    z, values = np.exp(-1j * np.linspace(0, 1, 5)), []
    for answer in False, True:
        monkeypatch.setattr(generating, "uses_table", lambda _, answer=answer: answer)
        values.append(generating.generating_function(system, z))
    assert values[0][0] == pytest.approx(1, abs=1e-12)
    assert values[0] == pytest.approx(values[1], abs=1e-12)


@pytest.mark.parametrize("scheme", ["snc", "anc", "onc"])
def test_chains_that_barely_differ_from_independent_losses_give_their_distribution(scheme):
    faint = {link: f"ge:0.2,0.3,{RATES[link] + 1e-12},{RATES[link]}" for link in ("p1", "p2")}
    scenario = Scenario(np=100, ns=70, **faint)
    real, ideal = (exact.distribution(of(scenario, scheme)) for of in (System.of, System.ideal))
    assert spread(real, 400) == pytest.approx(spread(ideal, 400), abs=1e-11)


def test_a_frame_of_even_length_is_not_smoothed():
    pmf = model(scheme="arq", np=0, ns=300, p2="ge:1,1,1,0.3")["schemes"]["arq"]["exact"]["pmf"]
    sizes, clear_slots = pmf["start"] + np.arange(len(pmf["p"])), 300 / 0.7
    assert sizes @ pmf["p"] == pytest.approx(2 * clear_slots - 0.5, abs=1e-8)
    pairs = np.array(pmf["p"][1 - pmf["start"] % 2 :])[:200].reshape(-1, 2)
    assert pairs[:, 0] == pytest.approx(pairs[:, 1], abs=1e-13)  # the first slot's phase decides


@pytest.mark.parametrize("cap", [None, 24])
def test_runs_agree_on_all_kinds_of_link_at_once(cap):
    links = BURSTY | {"shared_pt": 0.1, "shared_st": "burst:0.1,3", "feedback_loss": 0.2}
    judged = verdicts(scheme=SCHEMES, np=6, ns=4, max_frame=cap, frames=3000, **links)
    assert [scheme["verdict"] for scheme in judged.values()] == ["agrees"] * len(SCHEMES)


@pytest.mark.parametrize(
    "links",
    [
        BURSTY | {"shared_pt": 0.1, "feedback_loss": 0.3},
        {"feedback_loss": 0.2, "max_frame": 24},
        {"q": 1},
    ],
)
def test_runs_agree_at_any_persistence(links):
    schemes = f"{PERSISTENT},snc:persistence=5,onc:persistence=inf,direct:persistence=1"
    judged = verdicts(scheme=schemes, np=6, ns=4, frames=1500, **links)
    assert [scheme["verdict"] for scheme in judged.values()] == ["agrees"] * 6


@pytest.mark.parametrize(
    "links",
    [{"p21": 0.7}, {"p21": 1}, {"p1": "burst:0.3,3", "p21": 0.8, "feedback_loss": 0.1}],
)
def test_lnc_has_the_model_of_onc_at_the_persistence_that_it_ran_with(links):
    values = {"np": 10, "ns": 6, **links}
    summary = run(scheme="lnc", frames=500, transport="memory", **values).summary
    assert summary["persistence"]["lnc"] != 0
    onc = f"onc:persistence={summary['persistence']['lnc']}"
    found = summary["schemes"]["lnc"]
    assert found["exact"]["mean"] == model(scheme=onc, **values)["schemes"][onc]["exact"]["mean"]
    assert found["verdict"] == "agrees"


def test_a_plan_for_lnc_holds_at_the_persistence_of_its_answer():
    values = {"scheme": "lnc", "p21": 0.6, "np": 20, "max_frame": 120}
    answer = plan(outage=0.1, **values)["schemes"]["lnc"]["exact"]
    at_one, at_answer = (model(ns=ns, **values)["schemes"]["lnc"] for ns in (1, answer["ns"]))
    assert at_one["persistence"] != at_answer["persistence"]
    assert answer["true_outage"] == pytest.approx(at_answer["exact"]["outage"])


def test_with_no_direct_link_each_further_try_is_a_slot_lost():
    judged = verdicts(scheme="onc,onc:persistence=3", p1=1, p12=1, np=6, ns=4, frames=500)
    at_once, later = judged.values()
    assert later["exact"]["mean"] == pytest.approx(at_once["exact"]["mean"] + 3 * 6)
    assert later["verdict"] == "agrees"


def test_bursts_of_2_do_not_explain_bursts_of_6():
    values = {"scheme": "anc", "np": 10, "ns": 10}
    frames = samples(**values, p2="burst:0.4,6")["anc"].frames
    found = [compare(Scenario(**values, p2=f"burst:0.4,{n}"), "anc", frames) for n in (6, 2)]
    assert [compared.verdict for compared in found] == ["agrees", "disagrees"]
    assert found[0].normal is None
    assert found[0].independent == found[1].independent


def test_with_lost_feedback_the_outage_is_only_bounded():
    values = {"scheme": "arq", "np": 2, "ns": 2, "feedback_loss": 0.6, "max_frame": 12}
    frames = samples(**values)["arq"].frames
    compared = compare(Scenario(**values), "arq", frames)
    assert (compared.verdict, compared.outage_is_bound) == ("agrees", True)
    assert frames["outage"].mean() < compared.exact.outage - 0.1
    low, high = compared.below_cap.mean_interval
    assert compared.below_cap.exact_mean == pytest.approx((low + high) / 2, abs=high - low)


def test_the_table_calls_a_bound_a_bound(coopnc):
    shown = coopnc("model --scheme arq --feedback-loss 0.2 --max-frame 150").out
    assert "outage, at most" in shown
    assert "outage, exact" not in shown


def test_what_assumes_independence_is_set_apart():
    real, ideal = model(scheme="anc", p2="burst:0.4,5"), model(scheme="anc")
    anc, printed = real["schemes"]["anc"], ideal["schemes"]["anc"]
    assert anc["paper"] is anc["normal"] is real["bound"]["mean"] is printed["independent"] is None
    assert anc["independent"]["mean"] == pytest.approx(printed["exact"]["mean"])
    assert anc["independent"]["paper"] == pytest.approx(printed["paper"])
    assert real["bound"]["independent"] == pytest.approx(ideal["bound"]["mean"])


def test_where_there_is_no_model_there_is_a_reason(tmp_path):
    def lnc(frame):
        yield

    (trace := tmp_path / "link.txt").write_text("0010")
    (own := tmp_path / "direct.py").write_text("def scheme(frame): yield")
    for values, reason in [
        ({"scheme": "anc", "p2": f"trace:{trace}"}, "a trace (p2)"),
        ({"scheme": "lnc", "p2": "burst:0.4,5"}, "ST's links have no memory"),
        ({"scheme": [lnc]}, "no model is known"),
        ({"scheme": str(own)}, "no model is known"),
        ({"scheme": "snc", "np": 2000, "ns": 2000, **BURSTY}, "too large"),
    ]:
        (found,) = model(**values)["schemes"].values()
        assert found["exact"] is None
        assert reason in found["reason"]
    assert not has_model(Scenario(), "direct", own=["direct"])


def test_a_stored_run_keeps_its_slow_model(tmp_path, monkeypatch):
    values = {"scheme": "anc", "p2": "burst:0.4,20", "frames": 50, "transport": "memory"}
    first = run(out=tmp_path / "run", **values).summary["schemes"]
    real, inverted = inversion._invert, []
    monkeypatch.setattr(inversion, "_invert", lambda s, *rest: inverted.append(s) or real(s, *rest))
    for damaged in False, True:
        kept = tmp_path / "run" / "models.json"
        kept.write_text(kept.read_text().replace("0.01", "0.02" if damaged else "0.01"))
        inversion.known.clear()
        assert load(tmp_path / "run").summary["schemes"] == first
        assert any(system.chains for system in inverted) == damaged


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"shared_pt": 1}, r"^--shared-pt 1 \(PT→all\): a frame can never end"),
        ({"shared_st": 0.99999}, r"--shared-st 0.99999 .*the limit is"),
        ({"p2": ALTERNATING, "shared_st": ALTERNATING}, r"--p2 .* --shared-st .*can never end"),
        ({"p2": "ge:0.99999,0.99999", "shared_st": ALTERNATING}, "the limit is"),
        ({"shared_pt": "burst:0.1,50000"}, "--shared-pt .*the limit is"),
        ({"scheme": "direct", "p1": 1}, r"^--p1 1 \(PT→PR\): a frame of direct can never end"),
        ({"scheme": "anc:persistence=inf", "p1": 1}, "anc:persistence=inf can never end"),
        ({"scheme": "anc:persistence=9000", "p1": 1}, "^--p1 1 .*9000 could take"),
        ({"scheme": "anc:persistence=9000", "p21": 1}, "^--p21 1 .*can never end"),
    ],
)
def test_links_on_which_a_frame_cannot_end_are_named(values, cause):
    with pytest.raises(ValueError, match=cause):
        Scenario(**values)
    assert Scenario(**values, max_frame=200)


def test_two_traces_can_hide_each_others_gaps(tmp_path):
    (tmp_path / "a").write_text("0011")
    (tmp_path / "b").write_text("1100")
    own, other = (f"trace:{tmp_path / name}" for name in "ab")
    assert Scenario(p2=own, shared_st=own)
    with pytest.raises(ValueError, match="can never end"):
        Scenario(p2=own, shared_st=other)


def test_direct_does_not_need_the_relay():
    direct = model(scheme="direct", p21=1, q=0)["schemes"]["direct"]["exact"]
    assert direct["mean"] == pytest.approx(150)
