"""The models against values from an independent exact computation."""

import pytest

from emulator import model, plan

POOR = {"np": 12, "ns": 9, "p1": 0.9, "p2": 0.6, "p12": 0.7, "p21": 0.5, "q": 0.8}
CASES = {"paper": ({}, 120, 114.84553776), "poor": (POOR, 90, 71.14285714)}
EXACT = {  # mean, σ, outage, mean within the cap
    ("paper", "arq"): (132.23684211, 7.93611234, 0.93706486, 117.49688114),
    ("paper", "snc"): (121.87716001, 6.83282606, 0.56476533, 115.74650284),
    ("paper", "anc"): (117.28076432, 6.00804873, 0.28377056, 114.36973468),
    ("paper", "onc"): (116.0089644, 5.52690267, 0.20311768, 113.98762886),
    ("poor", "arq"): (80.78571429, 13.05385235, 0.21859936, 75.62885165),
    ("poor", "snc"): (77.22677365, 12.60996765, 0.145935, 73.61191654),
    ("poor", "anc"): (75.52329557, 12.28628287, 0.11542959, 72.59583952),
    ("poor", "onc"): (73.30544444, 11.74366238, 0.08022019, 71.20912988),
}
PRINTED = {  # the paper's mean, the normal mean, the normal σ
    ("paper", "arq"): (132.23684211, 132.23684211, 6.59581172),
    ("paper", "snc"): (121.88811159, 123.08530752, 3.96128784),
    ("paper", "anc"): (117.35277814, 116.46639507, 3.51378466),
    ("poor", "arq"): (80.78571429, 80.78571429, 12.62468428),
    ("poor", "snc"): (78.3095099, 78.4918035, 11.80474328),
    ("poor", "anc"): (77.46817377, 76.85673219, 11.73390529),
}
PLANS = {  # Ns and its true outage, by the exact model and by the normal one
    "arq": (17, 0.08151249, 18, 0.12227589),
    "snc": (22, 0.08247112, 24, 0.15763572),
    "anc": (26, 0.08727665, 29, 0.21918175),
    "onc": (27, 0.07265537),
}


@pytest.mark.parametrize(("case", "scheme"), EXACT)
def test_exact_model(case, scheme):
    values, cap, _ = CASES[case]
    whole, capped = (
        model(scheme=scheme, max_frame=limit, **values)["schemes"][scheme]["exact"]
        for limit in (None, cap)
    )
    found = whole["mean"], whole["std"], capped["outage"], capped["mean"]
    assert found == pytest.approx(EXACT[case, scheme], abs=1e-6)


@pytest.mark.parametrize(("case", "scheme"), PRINTED)
def test_the_papers_models(case, scheme):
    models = model(scheme=scheme, **CASES[case][0])["schemes"][scheme]
    found = models["paper"]["mean"], models["normal"]["mean"], models["normal"]["std"]
    assert found == pytest.approx(PRINTED[case, scheme], abs=1e-6)


@pytest.mark.parametrize("case", CASES)
def test_lower_bound(case):
    values, _, bound = CASES[case]
    assert model(**values)["bound"]["mean"] == pytest.approx(bound, abs=1e-6)


@pytest.mark.parametrize("scheme", PLANS)
def test_plan(scheme):
    answers = plan(outage=0.1, np=50, max_frame=120, scheme=scheme)["schemes"][scheme]
    given = filter(None, (answers["exact"], answers["normal"]))
    found = [answer[key] for answer in given for key in ("ns", "true_outage")]
    assert found == pytest.approx(PLANS[scheme], abs=1e-6)


def test_onc_gains_most_where_st_is_poorly_heard():
    models = model(scheme="anc,onc", p2=0.6, p12=0.6, p21=0.6)
    means = [scheme["exact"]["mean"] for scheme in models["schemes"].values()]
    assert [*means, models["bound"]["mean"]] == pytest.approx([171.1, 160.9, 157.8], abs=0.05)
