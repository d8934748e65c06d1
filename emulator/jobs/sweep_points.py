"""A sweep's points, checked against the schemes' own code before the first one runs."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from emulator.air.link_statistics import statistics_of
from emulator.results.facts import Persistence, as_stored
from emulator.scenario.grid import PARAMETER, Axis, Point, grid, parameter_in, varied_keys
from emulator.scenario.keys import DEFAULTS
from emulator.scenario.scenario import check_ends
from emulator.scenario.schemes import check_sources
from nodes.basics.errors import InputError
from nodes.basics.names import base_name, parameters_of, scheme_name
from nodes.schemes.catalogue import Catalogue


class CheckedGrid(NamedTuple):
    points: list[Point]
    schemes: list[str]  # as given, without the parameters that are varied
    digests: dict[str, str]  # of users' code
    notes: list[str]
    chosen: list[dict[str, Persistence]]  # at each point, by users' schemes


def checked_grid(values: Mapping[str, Any], axes: Sequence[Axis]) -> CheckedGrid:
    varied = [s[keys.index("scheme")] for keys, steps in axes if "scheme" in keys for s in steps]
    given = varied or [values.get("scheme", DEFAULTS["scheme"])]
    schemes = [scheme for some in given for scheme in some]
    try:
        check_sources(schemes)
    except ValueError as error:
        raise InputError(f"--vary scheme: {error}") from None
    catalogue = Catalogue()
    catalogue.load(schemes)
    parameters = filter(None, map(parameter_in, varied_keys(axes)))
    takers = {parameter: _takers(parameter, schemes, catalogue) for parameter in parameters}
    points = grid(values, axes, takers)
    chosen = [_chosen_persistence(point, catalogue) for point in points]
    notes = [
        f"{PARAMETER}{parameter} does not change {', '.join(map(scheme_name, others))}"
        for parameter, taking in takers.items()
        if (others := [scheme for scheme in schemes if scheme not in taking])
    ]
    return CheckedGrid(points, schemes, catalogue.digests, notes, chosen)


def _takers(parameter: str, schemes: Sequence[str], catalogue: Catalogue) -> list[str]:
    """The schemes that have the parameter, and leave it open. The others are there to compare."""
    having = [scheme for scheme in schemes if catalogue.signature(scheme).has(parameter)]
    if takers := [scheme for scheme in having if parameter not in parameters_of(scheme)]:
        return takers
    if having:
        cause = f"{scheme_name(having[0])} already sets {parameter}; leave it out of --scheme"
    else:
        lists = (f"{base_name(it)} takes {catalogue.signature(it).listed()}" for it in schemes)
        cause = f"there is no parameter {parameter}; {'; '.join(dict.fromkeys(lists))}"
    raise InputError(f"--vary {PARAMETER}{parameter}: {cause}")


def _chosen_persistence(point: Point, catalogue: Catalogue) -> dict[str, Persistence]:
    """It also makes the checks that the scenario could not make without knowing these.

    lnc is not asked: it takes a while, and its choice is the same throughout a release.
    """
    scenario, chosen = point.scenario, {}
    for name, runs_as in point.names.items():
        catalogue.get(runs_as)
        if base_name(runs_as) in catalogue.digests:
            links = statistics_of(scenario)
            chosen[name] = catalogue.persistence(runs_as, links, scenario.np, scenario.ns)
            check_ends(scenario, runs_as, chosen[name])
    return as_stored(chosen)
