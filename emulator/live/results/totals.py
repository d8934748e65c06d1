"""A live run's readings, added up in flat memory: into its summary, and a row for each second."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
from msgspec.structs import asdict

from emulator.air.coordinator import SIDES, Traffic
from emulator.analysis.verdict import TOO_FEW
from emulator.live.measurements import FlowReading, LiveFrame, Reading
from emulator.live.results.expected import Sizes, why_no_verdict
from emulator.live.results.live_folder import (
    Delay,
    FlowRow,
    FlowSummary,
    Judgement,
    LiveSummary,
    Row,
    SchemeSummary,
)
from emulator.live.timing import Timing
from emulator.scenario.scenario import Scenario, names, plain
from nodes.live.records import bin_delay

DISTORTING = 0.01  # the share of the busy slots that may be late with no warning
RECENT = 4  # stretches whose frames may still come in
MINOR = 0.2  # of the other flow's load, below which the model leaves a flow out


class Stretch(NamedTuple):
    """One scheme's full frames between two changes of link or cap."""

    scenario: Scenario
    sizes: Sizes


class Totals:
    def __init__(
        self, scenario: Scenario, timing: Timing, own: Collection[str], first: Reading
    ) -> None:
        self.scenario, self.stretch = scenario, 0
        self.judgements: dict[str, Judgement] = {}
        self._first_scenario, self._timing, self._own = scenario, timing, own
        self._changes = 0
        self._now = self._before = first
        self._traffic = Traffic()
        self._worst = self._row_worst = 0.0
        self._delays: dict[str, Counter[int]] = {side: Counter() for side in SIDES}
        self._row_delays: dict[str, Counter[int]] = {side: Counter() for side in SIDES}
        self._frames: dict[str, Counter[str]] = {names(scenario)[0]: Counter()}
        self._recent = {0: scenario}
        self._stretches: defaultdict[str, dict[int, Stretch]] = defaultdict(dict)
        self.add(first)

    @property
    def seconds(self) -> float:
        return self._now.seconds

    def change(self, scenario: Scenario) -> None:
        """A new scheme leaves the stretch whole: frames in the air keep theirs."""
        self._changes += 1
        self.stretch += scenario.replace(scheme=self.scenario.scheme) != self.scenario
        self.scenario = self._recent[self.stretch] = scenario
        self._recent.pop(self.stretch - RECENT, None)
        self._frames.setdefault(names(scenario)[0], Counter())
        for scheme, stretches in self._stretches.items():
            best = self.longest_stretch(scheme)
            for number in [
                n for n in stretches if n not in self._recent and stretches[n] is not best
            ]:
                del stretches[number]

    def add(self, reading: Reading) -> None:
        self._now = reading
        self._row_worst = max(self._row_worst, reading.pace.lateness)
        self._worst = max(self._worst, reading.pace.lateness)
        self._traffic.add(reading.traffic)
        for side, flow in reading.flows.items():
            self._delays[side].update(flow.delays)
            self._row_delays[side].update(flow.delays)
        for frame in reading.frames:
            self._add_frame(frame)

    def schemes(self) -> list[str]:
        return list(self._frames)

    def longest_stretch(self, scheme: str) -> Stretch:
        """The one to judge. Pooling many would favour short frames, which fit between changes."""

        def worth(stretch: Stretch) -> tuple[bool, int]:
            return not why_no_verdict(stretch.scenario, scheme, self._own), stretch.sizes.total()

        return max(
            self._stretches[scheme].values(), key=worth, default=Stretch(self.scenario, Counter())
        )

    def shape(self) -> tuple[int, int]:
        """Np and Ns for the model: a flow that has had little to send lately counts as absent."""
        counts = self.scenario.np, self.scenario.ns
        flows = zip(self._now.flows.values(), self._before.flows.values(), counts, strict=True)
        loads = [
            (now.delivered_packets - before.delivered_packets + now.queued) / (count or 1)
            for now, before, count in flows
        ]
        primary, secondary = (
            n * (load >= MINOR * max(loads)) for n, load in zip(counts, loads, strict=True)
        )
        return primary, secondary

    def take_row(self) -> Row:
        """What happened since the last row. The model's goodputs are left for the caller."""
        now, before, self._before = self._now, self._before, self._now
        flows = (
            _flow_row(now.flows[side], before.flows[side], now.seconds - before.seconds, delays)
            for side, delays in self._row_delays.items()
        )
        coded = _share(now.coded - before.coded, now.transmissions - before.transmissions)
        late = _share(
            *(getattr(now.pace, k) - getattr(before.pace, k) for k in ("late_slots", "busy_slots"))
        )
        worst = None if late is None else 1000 * self._row_worst
        row = Row(now.seconds, names(self.scenario)[0], coded, late, worst, *flows)
        self._row_worst, self._row_delays = 0.0, {side: Counter() for side in SIDES}
        return row

    def summary(self, complete: bool = False, failure: str | None = None) -> LiveSummary:
        now = self._now
        schemes = {
            name: SchemeSummary(
                **asdict(self.judgements.get(name) or Judgement(TOO_FEW)),
                frames=counts["frames"],
                outages=counts["outages"],
                payloads_verified=not counts["wrong"],
                wrong_frames=counts["wrong"],
            )
            for name, counts in self._frames.items()
        }
        flows = {
            side: _flow(flow, now.seconds, self._delays[side]) for side, flow in now.flows.items()
        }
        return LiveSummary(
            live=self._timing,
            complete=complete,
            failure=failure,
            scenario=plain(self.scenario),
            first_scenario=plain(self._first_scenario),
            changes=self._changes,
            elapsed_s=now.seconds,
            slots=now.pace.slots,
            busy_slots=now.pace.busy_slots,
            late_slots=now.pace.late_slots,
            skipped_slots=now.pace.skipped_slots,
            worst_lateness_ms=1000 * self._worst,
            transmissions=now.transmissions,
            coded=now.coded,
            flows=flows,
            schemes=schemes,
            warnings=self._warnings(),
            transport=self._traffic,
        )

    def _add_frame(self, frame: LiveFrame) -> None:
        counts = self._frames[frame.scheme]
        counts.update(frames=1, outages=int(frame.outage), wrong=int(not frame.verified))
        is_full = (frame.np, frame.ns) == (self.scenario.np, self.scenario.ns)
        if is_full and frame.stretch is not None and frame.stretch in self._recent:
            fresh = Stretch(self._recent[frame.stretch], Counter())
            self._stretches[frame.scheme].setdefault(frame.stretch, fresh).sizes[
                frame.b, frame.outage
            ] += 1

    def _warnings(self) -> list[str]:
        _, busy, late, skipped, _ = self._now.pace
        if not (skipped or late > max(DISTORTING * busy, 10)):
            return []
        harm = "Delays are too high"
        if skipped:
            harm = f"{skipped:,} were skipped, so goodput is too low and delays are too high"
        return [
            f"This host fell behind: {late / busy:.1%} of the busy slots were late, by up to "
            f"{1000 * self._worst:,.0f} ms. {harm}; no packet was erased for it. "
            "Try a longer --slot, with more --subcarriers."
        ]


def _flow(flow: FlowReading, seconds: float, delays: Mapping[int, int]) -> FlowSummary:
    quantiles = _quantiles_ms(delays, 0.5, 0.99)
    return FlowSummary(
        offered=flow.offered,
        delivered=flow.delivered,
        dropped=flow.dropped,
        pending=flow.offered - flow.delivered - sum(flow.dropped.values()),
        delivered_bytes=flow.delivered_bytes,
        goodput_mbit_s=8e-6 * flow.delivered_bytes / seconds,
        queued=flow.queued,
        delay=Delay(1000 * flow.delay_sum / flow.delivered, *quantiles) if quantiles else None,
        replies=flow.replies,
        replies_dropped=flow.replies_dropped,
    )


def _flow_row(
    now: FlowReading, before: FlowReading, seconds: float, delays: Mapping[int, int]
) -> FlowRow:
    return FlowRow(
        goodput_mbit_s=_share(8e-6 * (now.delivered_bytes - before.delivered_bytes), seconds),
        model_mbit_s=None,
        delay_ms=_share(
            1000 * (now.delay_sum - before.delay_sum), now.delivered - before.delivered
        ),
        delay_p99_ms=next(iter(_quantiles_ms(delays, 0.99)), None),
        queued=now.queued,
        offered=now.offered,
        delivered=now.delivered,
        dropped=sum(now.dropped.values()),
    )


def _quantiles_ms(delays: Mapping[int, int], *shares: float) -> list[float]:
    if not (bins := sorted(delays)):
        return []
    below = np.cumsum([delays[number] for number in bins])
    return [1000 * bin_delay(bins[np.searchsorted(below, share * below[-1])]) for share in shares]


def _share(part: float, whole: float) -> float | None:
    return part / whole if whole else None
