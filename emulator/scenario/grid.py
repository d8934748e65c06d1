"""The points of a sweep: every combination of the values given with --vary."""

import math
import re
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import product
from typing import Any

from emulator.scenario.links import FORMS
from emulator.scenario.scenario import Scenario, gather, known_key
from emulator.scenario.values import number
from nodes.basics import limits
from nodes.basics.errors import InputError

_NUMBER_OR_RANGE = re.compile(r"[-+.\d]")
_RANGE = re.compile(r"[-+.\d][^a-df-z]*:", re.IGNORECASE)


def parse_axes(texts: Sequence[str]) -> dict[str, list[Any]]:
    """Each text is KEY=A,B,C or KEY=START:END:STEP. The values come back parsed."""
    axes: dict[str, list[Any]] = {}
    for text in texts:
        written, _, listed = text.partition("=")
        key = known_key(written, f"--vary {text}: ")
        try:
            if key in axes:
                raise ValueError(f"{key} is varied twice")
            items = list(_items(listed))
            if not items:
                raise ValueError("the form is KEY=A,B,C or KEY=START:END:STEP")
            axes[key] = [gather(None, {key: item})[key] for item in items]
            if len(set(axes[key])) < len(items):
                raise ValueError("a value comes twice (commas part values; decimals take a point)")
        except ValueError as error:
            raise InputError(f"--vary {text}: {error}") from None
    if (size := math.prod(map(len, axes.values()))) > limits.SWEEP_POINTS:
        raise InputError(f"--vary: {size:,} points; the limit is {limits.SWEEP_POINTS:,}")
    return axes


def grid(values: Mapping[str, Any], axes: Mapping[str, list[Any]]) -> list[Scenario]:
    """The last axis changes fastest. Building a point checks it."""
    points = (dict(zip(axes, point, strict=True)) for point in product(*axes.values()))
    return [Scenario(**{**values, **point}) for point in points]


def _items(listed: str) -> Iterator[str]:
    """A link such as ge: has commas of its own. It takes as many numbers as follow and fit."""
    parts = deque(part.strip() for part in listed.split(","))
    while parts:
        part = parts.popleft()
        kind, _, first = part.partition(":")
        if not (form := FORMS.get(kind.strip().lower())):
            yield from _expand(part) if part else ()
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
        choices = [_expand(text) for text in numbers]
        if math.prod(map(len, choices)) > limits.SWEEP_POINTS:
            raise ValueError(f"the limit is {limits.SWEEP_POINTS:,} points")
        yield from (f"{kind}:{','.join(chosen)}" for chosen in product(*choices))


def _expand(item: str) -> list[str]:
    if not _RANGE.match(item):
        return [item]
    parts = [number(part) for part in item.split(":")]
    start, end, step = [*parts, Decimal(1)][:3]
    if len(parts) > 3 or not step or (end - start) / step < 0:
        raise ValueError("a range is START:END:STEP, and its step must lead to its end")
    if len(parts) == 2 and (start % 1 or end % 1):
        raise ValueError("a range of fractions needs a step, as in 0.1:0.9:0.1")
    if (steps := int((end - start) / step)) >= limits.SWEEP_POINTS:
        raise ValueError(f"the limit is {limits.SWEEP_POINTS:,} points")
    return [f"{start + i * step:f}" for i in range(steps + 1)]
