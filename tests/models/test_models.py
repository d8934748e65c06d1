"""The models against other methods, and at their edges."""

import json
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import SCHEMES, verdicts

from emulator import model, plan
from emulator.models import normal

LOSSES = st.sampled_from([0, 0.001, 0.3, 0.6, 0.95, 1])


def exact(scheme, **values):
    return model(scheme=scheme, **values)["schemes"][scheme]["exact"]


def test_arq_with_no_primary_is_negative_binomial():
    pmf = exact("arq", np=0)["pmf"]
    extra = pmf["start"] - 30 + np.arange(len(pmf["p"]))
    assert pmf["p"] == pytest.approx(stats.nbinom.pmf(extra, 30, 0.6), abs=1e-13)


def test_a_cap_that_frames_almost_never_meet_keeps_its_shape():
    extra = np.arange(11)
    mean = 300 + np.average(extra, weights=stats.nbinom.pmf(extra, 300, 0.6))
    assert exact("arq", np=0, ns=300, max_frame=310)["mean"] == pytest.approx(mean, abs=1e-6)


def test_exact_model_stays_right_at_heavy_loss():
    values = {"scheme": SCHEMES, "np": 8, "ns": 5, "p2": 0.95, "p21": 0.95, "frames": 2000}
    judged = verdicts(**values)
    assert Counter(scheme["verdict"] for scheme in judged.values()) == {"agrees": 4}


def test_large_frames_have_the_mean_of_the_closed_form():
    models = model(scheme="arq", np=500, ns=300, p2=0.95, p21=0.95)["schemes"]["arq"]
    assert models["exact"]["mean"] == pytest.approx(models["paper"]["mean"], abs=1e-6)


def test_truncated_normal_matches_scipy():
    found = normal.truncated(normal.Normal(120, 16), cap=115)
    expected = stats.truncnorm(-np.inf, -1.25, loc=120, scale=4).stats()
    assert found == pytest.approx(expected)


@settings(max_examples=150)
@given(
    sizes=st.sampled_from([(0, 1), (1, 0), (1, 1), (0, 9), (7, 0), (12, 9)]),
    links=st.fixed_dictionaries(dict.fromkeys(("p1", "p2", "p12", "p21", "q"), LOSSES)),
    cap=st.sampled_from([1, 15, 40, 5000]),
)
def test_every_model_is_finite_and_sensible_at_the_edges(sizes, links, cap):
    models = model(scheme=SCHEMES, np=sizes[0], ns=sizes[1], max_frame=cap, **links)
    json.dumps(models, allow_nan=False)
    for scheme in models["schemes"].values():
        for result in filter(None, (scheme["exact"], scheme["normal"])):
            assert 0 <= result["outage"] <= 1
            assert result["mean"] is None or 0 < result["mean"] <= cap + 1e-6
        if pmf := scheme["exact"]["pmf"]:
            mean = pmf["start"] + np.arange(len(pmf["p"])) @ pmf["p"]
            assert mean >= models["bound"]["mean"] - 1e-6


@pytest.mark.parametrize("target", [0.1, 1e-9])
@pytest.mark.parametrize(("sought", "worse"), [("np", 1), ("ns", 1), ("max_frame", -1)])
def test_a_plan_meets_its_target_and_one_step_more_does_not(target, sought, worse):
    sizes = {"np": 50, "ns": 30, "max_frame": 170}
    del sizes[sought]
    value = plan(outage=target, scheme="anc", **sizes)["schemes"]["anc"]["exact"][sought]
    meets, misses = (exact("anc", **sizes, **{sought: v})["outage"] for v in (value, value + worse))
    assert meets <= target < misses


def test_an_impossible_plan_is_explained(refused):
    assert "even with --ns 0 the outage is 1" in refused("plan --outage 0.1 --np 50 --max-frame 40")


def test_model_and_plan_print_their_documented_json(coopnc):
    onc = coopnc("model --scheme onc --json").json["schemes"]["onc"]
    assert set(onc["exact"]) == {"mean", "std", "outage", "eta_p", "eta_s", "pmf"}
    assert onc["paper"] is onc["normal"] is None
    anc = coopnc("plan --outage 10% --np 50 --max-frame 120 --json").json["schemes"]["anc"]
    assert set(anc["exact"]) == set(anc["normal"]) == {"np", "ns", "max_frame", "true_outage"}
