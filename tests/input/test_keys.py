"""A key is declared once, and everything follows from that."""

import re

import pytest
from support import ROOT

from emulator import Scenario
from emulator.models.scope import why_no_model
from emulator.results.saved_scenario import check_same, identity
from emulator.scenario.keys import KEYS, Key, flag


def test_compose_passes_every_key_on():
    passed = re.findall(r"- COOPNC_(\w+)", (ROOT / "docker-compose.yml").read_text())
    assert {key.upper() for key in KEYS} <= set(passed)


@pytest.mark.parametrize("command", ["run", "sweep", "validate", "region", "live"])
def test_every_key_is_a_flag(coopnc, command):
    listed = set(re.findall(r"--[\w-]+", coopnc(f"{command} --help").out))
    assert set(map(flag, KEYS)) <= listed


def test_a_key_has_no_exact_model_unless_it_says_so():
    assert not Key(0, "N", "a new key").modelled
    assert "--feedback-delay 1" in why_no_model(Scenario(feedback_delay=1), "anc")


def test_a_key_that_a_stored_run_lacks_has_its_default():
    stored = identity(Scenario())
    assert "feedback_delay" not in stored
    with pytest.raises(ValueError, match="--feedback-delay was 0, and is now 3"):
        check_same("run", stored, identity(Scenario(feedback_delay=3)))
