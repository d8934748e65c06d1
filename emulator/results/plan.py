"""A frame's size as `coopnc plan` reports it. The fields are the keys of its JSON."""

from typing import Any

from msgspec import Struct

from emulator.results.findings import Interval


class Size(Struct, frozen=True):
    np: int
    ns: int
    max_frame: int


class Answer(Size, frozen=True):
    true_outage: float | None  # by the exact model of the scenario's own links, if there is one


class MeasuredAnswer(Size, frozen=True):
    outage: float
    outage_interval: Interval
    frames: int
    not_ruled_out: int  # the least cap or the most packets that may still meet the target


class SchemePlan(Struct, frozen=True):
    exact: Answer | None = None
    normal: Answer | None = None
    independent: Answer | None = None  # what independent losses at the same rates would allow
    measured: MeasuredAnswer | None = None
    reason: str | None = None  # why there is no exact answer, or a better one may exist
    outage_is_bound: bool = False  # `exact` is then safe, and need not be tight


class Plan(Struct, frozen=True):
    scenario: dict[str, Any]
    outage: float
    sought: str
    schemes: dict[str, SchemePlan]
    warnings: list[str]
