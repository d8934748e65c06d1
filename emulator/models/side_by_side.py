"""The models side by side, as `coopnc model` reports them."""

from collections.abc import Iterable
from typing import Any

from emulator.models import exact, normal, paper
from emulator.models.exact.scheme_on_links import SCHEMES, System
from emulator.models.independent_links import Setting, is_ideal
from emulator.models.scope import is_modelled, outage_is_bound, why_no_model
from emulator.results.output import Document
from emulator.scenario.scenario import Base, Scenario, names, plain, values_of
from nodes.basics.errors import InputError
from nodes.basics.names import BUILT_IN_NAMES, is_scheme_file
from nodes.schemes.catalogue import Catalogue

IDEAL = (
    "`if independent` is for independent losses at the same rates, with perfect feedback. "
    "The paper's models assume that too."
)
BOUND = (
    "With lost feedback, a cap can cut a frame short with everything delivered. "
    "So P(B > cap) is an upper bound on the outage."
)


def model(base: Base = None, /, **values: Any) -> dict[str, Any]:
    """The exact, paper and normal models of a scenario. Keywords replace its values."""
    return model_document(Scenario(**values_of(base, values)))


def model_document(scenario: Scenario, progress: exact.Progress | None = None) -> Document:
    _check_known(scenario.scheme)
    setting, ideal = Setting.of(scenario), is_ideal(scenario)
    schemes = {name: _scheme(scenario, name, progress) for name in names(scenario)}
    bound = paper.lower_bound(setting) if setting.can_end else None
    warnings = [IDEAL] * any(scheme["independent"] is not None for scheme in schemes.values())
    warnings += [BOUND] * any(scheme["outage_is_bound"] for scheme in schemes.values())
    return {
        "scenario": plain(scenario),
        "bound": {"mean": bound if ideal else None, "independent": None if ideal else bound},
        "schemes": schemes,
        "warnings": warnings,
    }


def _scheme(scenario: Scenario, name: str, progress: exact.Progress | None) -> Document:
    cap, reason = scenario.max_frame, why_no_model(scenario, name)
    found: Document = dict.fromkeys(("exact", "paper", "normal", "independent"))
    found |= {"reason": reason, "outage_is_bound": not reason and outage_is_bound(scenario)}
    if not reason:
        found["exact"] = _exact(System.of(scenario, name), cap, progress)
    if not is_modelled(scenario, name):
        return found
    setting, ideal = Setting.of(scenario), _exact(System.ideal(scenario, name), cap, progress)
    bell = normal.metrics(name, setting, cap)
    printed = {
        "paper": {"mean": paper.mean(name, setting)} if bell and ideal["pmf"] else None,
        "normal": bell._asdict() if bell else None,
    }
    return found | (printed if is_ideal(scenario) else {"independent": ideal | printed})


def _exact(system: System, cap: int | None, progress: exact.Progress | None) -> Document:
    whole = exact.distribution(system, progress)
    pmf = {"start": whole.start, "p": whole.p.tolist()} if whole else None
    return exact.metrics(system, cap, progress)._asdict() | {"pmf": pmf}


def _check_known(schemes: Iterable[str]) -> None:
    """A scheme with no model is reported as such. A name that means nothing is a slip."""
    for scheme in schemes:
        try:
            if scheme not in (*BUILT_IN_NAMES, *SCHEMES):
                Catalogue([scheme])
        except InputError:
            if is_scheme_file(scheme):
                raise
            known = ", ".join(SCHEMES)
            raise InputError(
                f"--scheme {scheme}: unknown to the models, which cover {known}"
            ) from None
