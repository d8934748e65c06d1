"""The points of a sweep: every combination of the values given with --vary."""

import math
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import product
from typing import Any

from emulator.scenario.scenario import Scenario, gather, known_key
from emulator.scenario.values import number
from nodes.basics import limits
from nodes.basics.errors import InputError

# A chain has commas of its own.
_ITEM = re.compile(r"\s*(burst:[^,]*,[^,]*|ge:(?:[^,]*,){3}[^,]*|[^,]+)", re.IGNORECASE)


def parse_axes(texts: Sequence[str]) -> dict[str, list[Any]]:
    """Each text is KEY=A,B,C or KEY=START:END:STEP. The values come back parsed."""
    axes: dict[str, list[Any]] = {}
    for text in texts:
        written, _, listed = text.partition("=")
        key = known_key(written, f"--vary {text}: ")
        try:
            if key in axes:
                raise ValueError(f"{key} is varied twice")
            items = [value for item in _ITEM.findall(listed) for value in _expand(item.strip())]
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


def _expand(item: str) -> list[str]:
    if not re.match(r"[-+.\d][^a-df-z]*:", item, re.IGNORECASE):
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
