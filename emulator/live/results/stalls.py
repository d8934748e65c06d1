"""Links that are down, and the subcarriers that they hold: in words, and for the summary."""

from dataclasses import dataclass

from emulator.live.measurements import FEEDBACK, Reading, link_loss, shared_with
from emulator.live.results.live_folder import LinkSummary
from emulator.live.timing import Timing
from emulator.report.sentences import listed
from emulator.scenario.links import ALL_LINKS, LINKS, loss_rate
from emulator.scenario.scenario import Scenario, links


def link_summaries(scenario: Scenario, now: Reading) -> dict[str, LinkSummary]:
    return {
        name: LinkSummary(
            loss=link_loss(scenario, name),
            stalled=sum(count for down, count in now.stalls.items() if name in down),
        )
        for name in LINKS
    }


def link_words(down: tuple[str, ...], scenario: Scenario) -> str:
    """Such as "the link p2 (ST→SR)". A shared loss that is total is named in its links' place."""
    if down == (FEEDBACK,):
        return f"the way back for Acks ({FEEDBACK})"
    dead = {name for name, link in links(scenario).items() if loss_rate(link) == 1}
    blamed = dict.fromkeys(shared_with(n) if shared_with(n) in dead else n for n in down)
    named = listed(f"{name} ({ALL_LINKS[name]})" for name in blamed)
    return f"the link {named}" if len(blamed) == 1 else f"the links {named}"


def cap_advice(cap: int | None) -> str:
    if cap:
        return f"The cap frees each after {cap:,} slots, and drops what it has not delivered."
    return (
        "A cap frees the subcarriers, and drops what cannot get through: "
        "give --max-frame, or set max_frame as it runs."
    )


@dataclass
class _Stall:
    began: float  # seconds
    most: int  # subcarriers at once
    cap: int | None


class StallHistory:
    def __init__(self) -> None:
        self._stalls: dict[str, _Stall] = {}  # by the words for what was down

    def add(self, reading: Reading, scenario: Scenario) -> None:
        for down, count in reading.stalls.items():
            first = _Stall(reading.seconds, count, scenario.max_frame)
            stall = self._stalls.setdefault(link_words(down, scenario), first)
            stall.most = max(stall.most, count)

    def warnings(self, timing: Timing) -> dict[str, str]:
        return {
            words: (
                f"Nothing got through {words}. From {stall.began:.1f} s on, frames that waited "
                f"for that held up to {stall.most:,} of the {timing.subcarriers:,} subcarriers, "
                f"which both flows share. {cap_advice(stall.cap)}"
            )
            for words, stall in self._stalls.items()
        }
