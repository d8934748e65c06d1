"""The points of a sweep: every combination of the values given with --vary."""

import math
import re
from collections import deque
from collections.abc import Collection, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import product
from typing import Any, NamedTuple

from emulator.scenario.links import FORMS, split_at_commas
from emulator.scenario.scenario import DEFAULTS, Scenario, gather, known_key, plain
from emulator.scenario.values import number
from nodes.basics import limits
from nodes.basics.errors import InputError
from nodes.basics.names import scheme_name, with_parameters
from nodes.basics.parameters import Value, read_value, value_text

PARAMETER = "scheme."  # and then its name, as a key to vary
_NUMBER_OR_RANGE = re.compile(r"[-+.\d]")
_RANGE = re.compile(r"[-+.\d][^a-df-z]*:", re.IGNORECASE)


class Point(NamedTuple):
    scenario: Scenario  # its schemes carry the parameters that are varied
    cells: dict[str, Any]  # the varied values, as JSON
    names: dict[str, str]  # from each scheme's name in the sweep to its name at this point


def parse_axes(texts: Sequence[str]) -> dict[str, list[Any]]:
    """Each text is KEY=A,B,C or KEY=START:END:STEP. The values come back parsed."""
    axes: dict[str, list[Any]] = {}
    for text in texts:
        written, _, listed = text.partition("=")
        parameter = parameter_in(written.strip())
        key = PARAMETER + parameter if parameter else known_key(written, f"--vary {text}: ")
        try:
            if key in axes:
                raise ValueError(f"{key} is varied twice")
            if parameter:
                items = [item for part in listed.split(",") for item in _expand(part.strip())]
                axes[key] = [read_value(parameter, item) for item in items]
            else:
                axes[key] = [gather(None, {key: item})[key] for item in _items(listed)]
            if not axes[key]:
                raise ValueError("the form is KEY=A,B,C or KEY=START:END:STEP")
            if len(set(axes[key])) < len(axes[key]):
                raise ValueError("a value comes twice (commas part values; decimals take a point)")
        except ValueError as error:
            raise InputError(f"--vary {text}: {error}") from None
    if (size := math.prod(map(len, axes.values()))) > limits.SWEEP_POINTS:
        raise InputError(f"--vary: {size:,} points; the limit is {limits.SWEEP_POINTS:,}")
    return axes


def parameter_in(key: str) -> str | None:
    """The k of `scheme.k`. None for a scenario's own key."""
    return key[len(PARAMETER) :] if key.lower().startswith(PARAMETER) else None


def grid(
    values: Mapping[str, Any], axes: Mapping[str, list[Any]], takers: Mapping[str, Collection[str]]
) -> list[Point]:
    """The last axis changes fastest. Building a point checks it.

    `takers` has, for each parameter that is varied, the schemes that it is given to.
    """
    chosen = (dict(zip(axes, some, strict=True)) for some in product(*axes.values()))
    return [_point(values, varied, takers) for varied in chosen]


def _point(
    fixed: Mapping[str, Any], varied: Mapping[str, Any], takers: Mapping[str, Collection[str]]
) -> Point:
    values = {**DEFAULTS, **fixed, **varied}
    parameters = {name: values.pop(PARAMETER + name) for name in takers}
    schemes = {}
    for scheme in values["scheme"]:
        taken = {name: value for name, value in parameters.items() if scheme in takers[name]}
        schemes[scheme_name(scheme)] = with_parameters(scheme, taken) if taken else scheme
    # A scheme that is held at one value meets its swept twin there, and is then run once.
    scenario = Scenario(**values | {"scheme": list(dict.fromkeys(schemes.values()))})
    cells = plain(scenario) | {PARAMETER + name: _cell(it) for name, it in parameters.items()}
    names = {name: scheme_name(scheme) for name, scheme in schemes.items()}
    return Point(scenario, {key: cells[key] for key in varied}, names)


def _cell(value: Value) -> int | float | str:
    """JSON has no inf, and a table would show false as 0 and none as nothing."""
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        return value
    return value_text(value)


def _items(listed: str) -> Iterator[str]:
    """A link such as ge: has commas of its own. It takes as many numbers as follow and fit."""
    parts = deque(part.strip() for part in split_at_commas(listed))
    while parts:
        part = parts.popleft()
        kind, _, first = part.partition(":")
        if not (form := FORMS.get(kind.strip().lower())):
            yield from _expand(part)
            continue
        numbers = [first.strip()]
        while parts and len(numbers) < form.most and _NUMBER_OR_RANGE.match(parts[0]):
            numbers.append(parts.popleft())
        # Four numbers always made a whole ge:, whatever followed them.
        more = kind.lower() == "rayleigh" and parts and _NUMBER_OR_RANGE.match(parts[0])
        if more or any(map(_RANGE.match, numbers[form.least :])):
            raise ValueError(
                f"it is unclear where {form.text} ends; put plain losses before it, "
                "and list its optional values one link at a time"
            )
        choices = [_expand(text) or [""] for text in numbers]  # the link names what is missing
        if math.prod(map(len, choices)) > limits.SWEEP_POINTS:
            raise ValueError(f"the limit is {limits.SWEEP_POINTS:,} points")
        yield from (f"{kind}:{','.join(chosen)}" for chosen in product(*choices))


def _expand(item: str) -> list[str]:
    if not _RANGE.match(item):
        return [item] if item else []
    parts = [number(part) for part in item.split(":")]
    start, end, step = [*parts, Decimal(1)][:3]
    if len(parts) > 3 or not step or (end - start) / step < 0:
        raise ValueError("a range is START:END:STEP, and its step must lead to its end")
    if len(parts) == 2 and (start % 1 or end % 1):
        raise ValueError("a range of fractions needs a step, as in 0.1:0.9:0.1")
    if (steps := int((end - start) / step)) >= limits.SWEEP_POINTS:
        raise ValueError(f"the limit is {limits.SWEEP_POINTS:,} points")
    return [f"{start + i * step:f}" for i in range(steps + 1)]
