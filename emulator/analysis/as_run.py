"""Which model judges a stored run. `lnc` may since have come to choose another persistence."""

from emulator.models.exact.scheme_on_links import System
from emulator.models.scope import has_model
from emulator.results.facts import Facts, as_stored
from emulator.scenario.scenario import Scenario
from emulator.scenario.schemes import at_persistence


def as_it_ran(name: str, scenario: Scenario, facts: Facts) -> str:
    """The scheme's name, with the stored persistence if the name alone would mean another."""
    if name not in facts.persistence or not has_model(scenario, name, facts.scheme_digests):
        return name
    today = as_stored({name: System.of(scenario, name).persistence})[name]
    return name if today == (then := facts.persistence[name]) else at_persistence(name, then)
