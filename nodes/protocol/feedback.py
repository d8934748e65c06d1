"""What ST knows of the air. In the paper it knows the links' losses, and hears each Ack or Nack."""

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from nodes.links import Forecast, Forecaster, Links


class Acks(NamedTuple):
    """Whether each receiver's Ack came. A Nack and a lost answer are both False."""

    pr: bool
    sr: bool


class Told(NamedTuple):
    links: "Links"
    cap: int | None


class Conditions:
    """What the channel has told ST. All frames share it, so that live, they follow a change."""

    def __init__(self) -> None:
        self.latest: Told | None = None

    def told(self) -> Told:
        if self.latest is None:
            raise RuntimeError("the links and the cap are told only by a newer channel")
        return self.latest


class History:
    """ST's slots in one frame, and the answers that have come, in order. An idle slot has None."""

    __slots__ = ("_forecaster", "answers", "delay", "last_used", "slots")

    def __init__(self, delay: int) -> None:
        self.delay, self.slots = delay, 0
        self.answers: list[Acks | None] = []
        self.last_used = -1  # the latest of those slots that was not idle
        self._forecaster: Forecaster | None = None

    @property
    def is_answer_due(self) -> bool:
        return self.last_used >= len(self.answers)

    def forecast(self, links: "Links") -> "Forecast":
        """It catches up with the answers only now, so a scheme that never asks pays nothing."""
        if (forecaster := self._forecaster) is None or forecaster.links is not links:
            import nodes.links  # `--help` must not wait for it

            forecaster = self._forecaster = nodes.links.Forecaster(links)
        for acks in self.answers[forecaster.slots :]:
            if acks:
                forecaster.observe(acks.pr, acks.sr)
            else:
                forecaster.skip()
        return forecaster.across(self.slots - forecaster.slots)
