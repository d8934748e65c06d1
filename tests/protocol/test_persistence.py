"""`direct`, and how long PT keeps trying a packet that only ST has."""

import math
from itertools import groupby
from pathlib import Path

import pytest
from scipy import stats
from support import events, measured_files, samples, verdicts

from coopnc import model, persistence, run, until_delivered


def relay(frame):
    yield from until_delivered(frame.primary, frame.secondary)


def test_direct_is_two_negative_binomials():
    exact = model(scheme="direct")["schemes"]["direct"]["exact"]
    assert exact["mean"] == pytest.approx(150)
    failures = exact["pmf"]["start"] + 70 - 80
    expected = sum(
        stats.nbinom.pmf(k, 50, 0.5) * stats.nbinom.pmf(failures - k, 30, 0.6)
        for k in range(failures + 1)
    )
    assert exact["pmf"]["p"][70] == pytest.approx(expected, abs=1e-12)
    assert verdicts(scheme="direct", frames=500)["direct"]["verdict"] == "agrees"


@pytest.mark.parametrize(("tries", "like"), [(0, "arq"), (math.inf, "direct")])
def test_its_ends_are_arq_and_direct(tries, like):
    measured = samples(scheme=[like, persistence(tries)(relay)], np=9, ns=4, frames=50)
    assert (measured["relay"].frames["b"] == measured[like].frames["b"]).all()


def test_pt_stops_after_that_many_more_tries():
    setting = {"scheme": [persistence(2)(relay)], "np": 9, "ns": 2, "p1": 0.7, "q": 0.5}
    over_udp, in_memory = (
        run(**setting, frames=20, events=True, transport=way) for way in ("udp", "memory")
    )
    assert measured_files(over_udp.folder) == measured_files(in_memory.folder)
    of_pt = [event for event in events(over_udp.folder) if event["sender"] == "pt"]
    handed_over = 0
    for _, tries in groupby(of_pt, lambda event: (event["frame"], event["primary"])):
        heard = [event["heard_by"] for event in tries]
        pr, st = (
            next((n for n, some in enumerate(heard) if node in some), math.inf)
            for node in ("pr", "st")
        )
        assert len(heard) == min(pr, st + 2) + 1
        handed_over += pr == math.inf
    assert handed_over


@pytest.mark.parametrize("tries", ["-1", "1.5", "'2'"])
def test_a_bad_persistence_is_refused(refused, tries):
    source = f"from coopnc import *\n@persistence({tries})\ndef scheme(frame): yield"
    Path("mine.py").write_text(source)
    assert "persistence must be math.inf or a whole number" in refused("run --scheme mine.py")


@pytest.mark.parametrize("name", ["direct", "rlnc"])
def test_a_users_file_may_keep_the_name_of_a_later_built_in_scheme(coopnc, name):
    source = (
        "from nodes import *\ndef scheme(f): yield from until_delivered(f.primary, f.secondary)"
    )
    Path(f"{name}.py").write_text(source)
    schemes = coopnc(f"run --scheme arq,{name}.py --frames 50 --transport memory --json").json
    theirs = schemes["schemes"][name]
    assert (theirs["verdict"], theirs["gain"]["slots"]) == ("no model", 0)
