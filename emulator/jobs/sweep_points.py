"""A sweep's points, checked against the schemes' own code before the first one runs."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from emulator.air.link_statistics import statistics_of
from emulator.scenario.grid import PARAMETER, Point, grid, parameter_in
from emulator.scenario.scenario import DEFAULTS, Scenario, check_ends, names
from emulator.scenario.schemes import check_sources
from nodes.basics.errors import InputError
from nodes.basics.names import base_name, parameters_of, scheme_name
from nodes.schemes.catalogue import Catalogue


class CheckedGrid(NamedTuple):
    points: list[Point]
    schemes: list[str]  # as given, without the parameters that are varied
    digests: dict[str, str]  # of users' code
    notes: list[str]


def checked_grid(values: Mapping[str, Any], axes: Mapping[str, list[Any]]) -> CheckedGrid:
    given = axes.get("scheme") or [values.get("scheme", DEFAULTS["scheme"])]
    schemes = [scheme for some in given for scheme in some]
    try:
        check_sources(schemes)
    except ValueError as error:
        raise InputError(f"--vary scheme: {error}") from None
    catalogue = Catalogue()
    catalogue.load(schemes)
    parameters = filter(None, map(parameter_in, axes))
    takers = {parameter: _takers(parameter, schemes, catalogue) for parameter in parameters}
    points = grid(values, axes, takers)
    for point in points:
        _check(point.scenario, catalogue)
    notes = [
        f"{PARAMETER}{parameter} does not change {', '.join(map(scheme_name, others))}"
        for parameter, taking in takers.items()
        if (others := [scheme for scheme in schemes if scheme not in taking])
    ]
    return CheckedGrid(points, schemes, catalogue.digests, notes)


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


def _check(point: Scenario, catalogue: Catalogue) -> None:
    for name in names(point):
        catalogue.get(name)
        if base_name(name) in catalogue.digests:  # the scenario could not know its persistence
            persistence = catalogue.persistence(name, statistics_of(point), point.np, point.ns)
            check_ends(point, name, persistence)
