"""The three models side by side, as `coopnc model` reports them."""

from typing import Any

from emulator.analysis import exact, generating, normal, paper
from emulator.analysis.setting import Setting, fits_the_model
from emulator.scenario.scenario import Base, Scenario, names, plain, values_of
from nodes.basics.errors import InputError

ASSUMPTION = (
    "The models assume independent losses, here at the links' mean rates, and perfect feedback."
)


def model(base: Base = None, /, **values: Any) -> dict[str, Any]:
    """The exact, paper and normal models of a scenario. Keywords replace its values."""
    scenario = Scenario(**values_of(base, values))
    setting, cap = Setting.of(scenario), scenario.max_frame
    schemes = {}
    for name in modelled(scenario):
        whole = exact.distribution(name, setting)
        pmf = {"start": whole.start, "p": whole.p.tolist()} if whole else None
        in_paper = whole is not None and name in paper.SCHEMES
        schemes[name] = {
            "exact": {**exact.metrics(name, setting, cap), "pmf": pmf},
            "paper": {"mean": paper.mean(name, setting)} if in_paper else None,
            "normal": normal_metrics(name, setting, cap),
        }
    return {
        "scenario": plain(scenario),
        "bound": {"mean": paper.lower_bound(setting) if setting.can_end else None},
        "schemes": schemes,
        "warnings": [] if fits_the_model(scenario) else [ASSUMPTION],
    }


def normal_metrics(name: str, setting: Setting, cap: int | None) -> dict[str, float | None] | None:
    return normal.metrics(name, setting, cap) if has_normal(name, setting) else None


def has_normal(name: str, setting: Setting) -> bool:
    return name in paper.SCHEMES and setting.can_end


def modelled(scenario: Scenario) -> list[str]:
    for scheme, name in zip(scenario.scheme, names(scenario), strict=True):
        if name not in generating.SCHEMES:
            known = ", ".join(generating.SCHEMES)
            raise InputError(f"--scheme {scheme}: unknown to the models, which cover {known}")
    return names(scenario)
