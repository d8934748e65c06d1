"""The throughput region and the break-even Ns."""

from pathlib import Path

import pytest
from support import ROOT, SCHEMES, show

from coopnc import region

QUICK = {"frames": 50, "transport": "memory"}


def test_the_papers_setting(coopnc, browser):
    names = ",".join((*SCHEMES, "direct"))
    outcome = coopnc(f"region --scheme {names} --frames 50 --transport memory --out region --json")
    found = outcome.json
    assert (outcome.status, found["alone"]["eta_p"]) == (0, 0.5)
    assert [each["break_even_ns"] for each in found["schemes"].values()] == [10, 13, 15, 16, 0]
    bound = {point["ns"]: point["eta_p"] for point in found["bound"]}
    assert bound[30] == pytest.approx(50 / 114.85, abs=1e-4)
    for point in (point for each in found["schemes"].values() for point in each["points"]):
        assert point["verdict"] == "agrees"
        assert point["eta_s"] * 50 == pytest.approx(point["eta_p"] * point["ns"])
        assert point["exact"]["eta_p"] <= bound[point["ns"]] + 1e-12
    files = {path.suffix for path in Path("region").iterdir()}
    assert files == {".png", ".pdf", ".csv", ".html", ".json"}
    show(browser, *Path("region").glob("*.html"), width=390)


def test_a_users_scheme_is_measured():
    Path("mine.py").write_text((ROOT / "nodes/schemes/arq.py").read_text())
    arq, mine = region(scheme="arq,mine.py", np=10, p1=0.7, **QUICK)["schemes"].values()
    assert (arq["break_even_by"], mine["break_even_by"]) == ("exact", "measured")
    assert mine["break_even_ns"] == arq["break_even_ns"] > 0
    assert not any(point["exact"] for point in mine["points"])


def test_a_poor_relay_never_pays():
    found = region(scheme="arq", np=10, p1=0.2, p21=0.6, **QUICK)
    assert found["schemes"]["arq"]["break_even_ns"] is None


def test_the_bound_is_left_out_where_it_does_not_hold():
    found = region(scheme="arq", np=6, ns=3, p2="burst:0.4,5", **QUICK)
    assert found["bound"] == []
    assert all(point["exact"] for point in found["schemes"]["arq"]["points"])


def test_a_cap_is_refused(refused):
    assert "the region is for frames with no cap" in refused("region --max-frame 120")
