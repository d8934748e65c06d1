"""Today's results and names against those of the first release."""

import pytest
from recording import RUNS, digests, interface, recorded

import emulator
import nodes


@pytest.mark.parametrize("name", RUNS)
def test_a_run_is_the_same_to_the_byte(coopnc, name):
    outcome = coopnc(f"run {RUNS[name]} --events --transport memory --out run")
    assert outcome.status == 0, outcome.err
    assert digests("run") == recorded("digests.json")[name]


def test_every_key_column_and_flag_is_still_there(coopnc):
    today = interface(lambda line: coopnc(line).out)
    for name, released in recorded("interface.json").items():
        # A value that was null may have grown keys of its own.
        grown = {key.rsplit(".", depth)[0] for key in today[name] for depth in range(4)}
        assert set(released) - grown == set(), name


def test_every_python_name_is_still_there():
    assert {"Scenario", "load", "model", "plan", "run"} <= set(emulator.__all__)
    assert {"Frame", "Send", "each_once", "first", "until_delivered"} <= set(nodes.__all__)
    assert nodes.Send(1, 2) == nodes.Send(primary=1, secondary=2) == (1, 2)
