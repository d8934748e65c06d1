"""What ST knows of the air. In the paper it knows the links' losses, and hears each Ack or Nack."""

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from nodes.links import Forecast, Links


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


class Foresight:
    """One frame's forecast. It catches up with the answers only when it is asked, so that a scheme
    which never asks pays nothing."""

    def __init__(self, links: "Links") -> None:
        from nodes.links import Forecaster  # `--help` must not wait for it

        self.links = links
        self._forecaster = Forecaster(links)
        self._observed = 0

    def after(self, answers: list[Acks]) -> "Forecast":
        for acks in answers[self._observed :]:
            self._forecaster.observe(acks.pr, acks.sr)
        self._observed = len(answers)
        return self._forecaster.forecast
