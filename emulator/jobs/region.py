"""Measure the throughput region, find each scheme's break-even Ns, and draw both."""

import os
from collections.abc import Collection, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from msgspec.structs import asdict, replace

from emulator.analysis.intervals import mean_interval
from emulator.analysis.summary import Terms, count_tests, examine, faults
from emulator.jobs.frames import fresh_frames
from emulator.jobs.observer import Observer
from emulator.jobs.points import Workers, measure_points
from emulator.models import region as models
from emulator.models.pt_alone import alone
from emulator.report.region_page import write_region
from emulator.results.findings import Alone, Findings, SchemeFindings
from emulator.results.output import as_document, claim, write_document
from emulator.results.region import BreakEven, Point, Region, SchemeRegion, Throughputs
from emulator.scenario.scenario import Base, Scenario, names, plain, traces, values_of
from nodes.basics.errors import CoopncError, InputError
from nodes.basics.names import scheme_name
from nodes.schemes.catalogue import Catalogue

FEWEST_FRAMES, MOST_SLOTS = 500, 4_000_000  # to tell on which side of PT alone one Ns lies
SURE = 1.7  # times a 95% interval's half: about 99.9%, as the sample is looked at again and again


def region(
    scenario: Base = None,
    /,
    out: str | os.PathLike[str] | None = None,
    *,
    lanes: int | None = None,
    transport: str = "udp",
    jobs: int | None = None,
    scheduler: str | None = None,
    **values: Any,
) -> dict[str, Any]:
    """Do what `coopnc region` does, and return its JSON. Other keywords replace the scenario's."""
    base, workers = (
        Scenario(**values_of(scenario, values)),
        Workers(transport, lanes, jobs, scheduler),
    )
    return as_document(survey(base, None if out is None else Path(out), workers, Observer()))


def survey(base: Scenario, out: Path | None, workers: Workers, observer: Observer) -> Region:
    if base.max_frame:
        cause = "η leaves out the frames that a cap cuts short; give --max-frame none"
        raise InputError(
            f"--max-frame {base.max_frame}: the region is for frames with no cap, as {cause}"
        )
    if not (by_itself := alone(base)):
        raise InputError("--np 0: with no primary packets there is no region")
    workers, own = workers.checked(), Catalogue(base.scheme).digests
    points = [base.replace(ns=ns) for ns in models.counts_to_measure(base)]
    with claim(out) as folder:
        found = _measure(points, workers, own, observer)
        drawn = list(found) if traces(base) else models.counts_to_draw(base, found)
        schemes = {}
        for scheme, name in zip(base.scheme, names(base), strict=True):
            even = models.exact_break_even(base, name, by_itself.eta_p, own, observer.progress)
            curve = (models.modelled(base, name, ns, own, observer.progress) for ns in drawn)
            even = even or _measured_break_even(
                base.replace(scheme=[scheme]), by_itself.eta_p, observer
            )
            schemes[name] = SchemeRegion(
                **asdict(even),
                points=[_point(base.np, ns, some.schemes[name]) for ns, some in found.items()],
                curve=list(filter(None, curve)),
            )
        result = Region(
            scenario=plain(base) | {"ns": None},
            alone=Alone(*by_itself),
            schemes=schemes,
            bound=models.outer_bound(base, drawn),
            warnings=found[max(found)].warnings,
            faults=[f"ns={ns}: {fault}" for ns, some in found.items() for fault in faults(some)],
            folder=str(folder),
        )
        write_document(folder / "region.json", as_document(result))
        write_region(result, folder)
    return result


def _measure(
    points: list[Scenario], workers: Workers, own: Collection[str], observer: Observer
) -> Mapping[int, Findings]:
    terms, found = Terms(own=own, tests=sum(map(count_tests, points))), {}
    observer.progress(0, len(points), "points")
    with closing(measure_points(dict(enumerate(points)), workers, observer.note)) as outcomes:
        for index, outcome in outcomes:
            if isinstance(outcome, CoopncError):
                raise outcome
            found[points[index].ns] = examine(points[index], outcome, terms)
            observer.progress(len(found), len(points), "points")
    return dict(sorted(found.items()))


def _point(primaries: int, ns: int, found: SchemeFindings) -> Point:
    def interval(packets: int) -> list[float] | None:
        ends = found.mean_interval
        return ends and [packets / max(end, primaries + ns) for end in reversed(ends)]

    model = found.exact
    exact = Throughputs(ns, model.eta_p or 0.0, model.eta_s or 0.0) if model else None
    etas = found.eta_p or 0.0, found.eta_s or 0.0
    return Point(ns, *etas, interval(primaries), interval(ns), exact, found.verdict)


def _measured_break_even(base: Scenario, by_itself: float, observer: Observer) -> BreakEven:
    """An Ns that cannot be told from PT alone counts as no loss, and is named."""
    name, close = scheme_name(base.scheme[0]), set()
    with fresh_frames(base, observer) as measure:

        def loses(ns: int) -> bool:
            sizes = np.empty(0, np.int32)
            while sizes.sum() < MOST_SLOTS:
                more = measure(max(FEWEST_FRAMES, len(sizes)), f"of {name} with --ns {ns}", ns=ns)
                sizes = np.append(sizes, more["b"])
                low, high = mean_interval(sizes) or (0, 0)
                excess = float(sizes.mean()) - base.np / by_itself * (1 + models.ROUNDING)
                if abs(excess) > SURE * (high - low) / 2:
                    return excess > 0
            close.add(ns)
            return False

        even = models.search_break_even(base, by_itself, loses, "measured")
    if even.break_even_ns in close:
        note = f"at Ns = {even.break_even_ns} the measurement cannot tell it from PT alone"
        return replace(even, break_even_note=note)
    return even
