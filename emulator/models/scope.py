"""Which schemes and links have an exact model, and why the others have none.

A scheme is given by its name. `own` holds names that stand for a user's code although the scenario
does not show it: the keys of a run's `scheme_digests`.
"""

from collections.abc import Collection

from emulator.air.link_statistics import statistics_of
from emulator.models.exact import work_limit
from emulator.models.exact.scheme_on_links import SCHEMES, System
from emulator.models.independent_links import unmodelled_keys
from emulator.scenario.keys import flag, typed
from emulator.scenario.scenario import Scenario, traces
from nodes.basics.names import FunctionScheme, base_name, scheme_files
from nodes.schemes.loading import installed_names

TOO_LARGE = "the frame is too large, or the bursts too long, for the exact model's limit on work"


def is_modelled(scenario: Scenario, scheme: str, own: Collection[str] = ()) -> bool:
    """Whether the scheme has a model on some links."""
    base = base_name(scheme)
    functions = [given for given in scenario.scheme if isinstance(given, FunctionScheme)]
    theirs = (*own, *functions, *scheme_files(scenario.scheme), *installed_names())
    return base in (*SCHEMES, "lnc") and base not in map(base_name, theirs)


def why_no_model(scenario: Scenario, scheme: str, own: Collection[str] = ()) -> str | None:
    if not is_modelled(scenario, scheme, own):
        return "no model is known for this scheme"
    for key in unmodelled_keys(scenario):
        return f"the frame size has no exact model with {flag(key)} {typed(getattr(scenario, key))}"
    if recorded := traces(scenario):
        return f"a trace ({', '.join(recorded)}) has no exact model"
    if base_name(scheme) == "lnc" and statistics_of(scenario).has_memory:
        return "it has an exact model only where ST's links have no memory"
    return (
        None
        if work_limit.affordable(System.of(scenario, scheme), scenario.max_frame)
        else TOO_LARGE
    )


def outage_is_bound(scenario: Scenario) -> bool:
    return bool(scenario.feedback_loss and scenario.max_frame)


def has_model(scenario: Scenario, scheme: str, own: Collection[str] = ()) -> bool:
    """Whether a run gets a verdict. It computes no model."""
    return why_no_model(scenario, scheme, own) is None
