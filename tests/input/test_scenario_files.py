"""Scenario files as people save them."""

from pathlib import Path

import pytest

from emulator import Scenario

TEXT = '# my café\nscheme = ["arq", "anc"]\np21 = 0.25\nmax_frame = 120\n'


@pytest.mark.parametrize(
    "data",
    [
        *(TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.upper().encode(),
        TEXT.replace("max_frame", "max-frame").encode(),
        TEXT.replace("0.25", '"25%"').encode(),
        TEXT.replace("0.25", '"0.25"').replace("120", '"120"').encode(),
        TEXT.replace('["arq", "anc"]', '"arq, anc"').rstrip().encode(),
    ],
)
def test_every_spelling_gives_the_same_scenario(data):
    Path("s.toml").write_bytes(data)
    assert Scenario("s.toml") == Scenario(scheme="arq,anc", p21=0.25, max_frame=120)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("p21 = 0,25", "line 1, p21 = 0,25: it has a decimal comma"),
        ('p21 = "0,25"', "decimal comma; write 0.25"),
        ("p21 = 25%", "text needs quotes"),
        ("max_fram = 3", "did you mean max_frame?"),
        ("max_frame = 3\nMax-Frame = 4", "max_frame is set twice"),
        ("[links]\np1 = 0.1", "remove the heading [links]"),
        ("", "the file is empty"),
        ("np = true", "must be a number"),
    ],
)
def test_a_mistake_is_named(refused, text, complaint):
    Path("s.toml").write_text(text)
    assert complaint in refused("model s.toml")


def test_flags_win_and_paths_are_relative_to_the_file(coopnc):
    Path("lab").mkdir()
    Path("lab/link.txt").write_text("0 0 0 1")
    Path("lab/s.toml").write_text('np = 5\nns = 6\np2 = "trace:link.txt"')
    outcome = coopnc("model lab/s.toml --ns 7 --json")
    assert [outcome.json["scenario"][key] for key in ("np", "ns")] == [5, 7]
    assert "p2: a trace of 4 slots, 1 lost (loss rate 0.2500)" in outcome.err
