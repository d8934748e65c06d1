"""The primary's throughput with the band to itself, which cooperation has to match.

It is that of `direct` with Ns = 0 and no cap. So PT alone meets what the schemes meet: frames
that may begin inside a burst, shared losses and lost answers. Otherwise it is 1 − p1.
"""

import math
from typing import NamedTuple

import numpy as np

from emulator.air.erasures import ANSWER_PATHS, erasures
from emulator.models.exact.markov import Joint, Loss, persistence
from emulator.scenario.links import LINKS, Chain, Trace
from emulator.scenario.scenario import Scenario, traces
from nodes.basics import limits
from nodes.protocol.messages import Array

SAMPLED_FRAMES = 10_000


class Alone(NamedTuple):
    eta_p: float  # 0 if PT cannot finish a frame by itself
    exact: bool  # False for a trace beside a chain or a trace of another length: it is sampled


def alone(scenario: Scenario) -> Alone | None:
    """None if the primary has no packets."""
    if not scenario.np:
        return None
    links = scenario.p1, scenario.shared_pt
    recorded = [np.frombuffer(link.losses, bool) for link in links if isinstance(link, Trace)]
    drawn = [link for link in links if not isinstance(link, Trace)] + [scenario.feedback_loss]
    if not recorded:
        return Alone(scenario.np / _on_chains(scenario.np, drawn), True)
    if len(set(map(len, recorded))) > 1 or any(isinstance(link, Chain) for link in drawn):
        return Alone(scenario.np / _sampled(scenario), False)
    clear, chance = ~np.any(recorded, axis=0), float(Joint.of(*drawn).start @ _success(drawn))
    if scenario.trace_start is not None or not (chance and clear.any()):
        return Alone(chance * float(clear.mean()), True)  # back to back, no slot is met twice
    starts = max(len(trace.losses) for trace in traces(scenario).values())
    return Alone(scenario.np / _on_trace(scenario.np, clear, chance, starts), True)


def _success(links: list[Loss]) -> Array:
    chances: Array = np.prod(Joint.of(*links).passes, axis=0)
    return chances


def _on_chains(packets: int, links: list[Loss]) -> float:
    """E[B] = π·Σ_k A^k·w, where a packet takes w slots and moves the state by A."""
    joint, success = Joint.of(*links), _success(links)
    failure = joint.slot(1 - success)
    if persistence(failure) == 1:
        return math.inf
    waits = np.linalg.inv(np.eye(len(success)) - failure)
    counting = np.eye(len(success) + 1)  # the last column adds up the slots
    counting[:-1] = np.column_stack([waits @ joint.slot(success), waits.sum(axis=1)])
    return float(joint.start @ np.linalg.matrix_power(counting, packets)[:-1, -1])


def _on_trace(packets: int, clear: Array, chance: float, starts: int) -> float:
    """E[B] over all starts, when each clear slot of the trace succeeds with this chance."""
    places, begins = clear.nonzero()[0], np.arange(starts) % len(clear)
    first = np.searchsorted(places, begins)
    wait = float((np.append(places, places[0] + len(clear))[first] - begins).mean()) + 1
    # gaps[m]: the mean distance from a frame's clear slot number m to the next.
    shares = np.bincount(first % len(places), minlength=len(places)) / starts
    steps = np.diff(places, append=places[0] + len(clear))
    gaps = np.fft.irfft(np.fft.rfft(shares).conj() * np.fft.rfft(steps), len(places))
    if chance == 1:
        return wait + float(np.resize(gaps, packets - 1).sum())
    from scipy import special

    used = np.arange(1, min(int((2 * packets + 80) / chance), 100 * limits.FRAME_SLOTS))
    unfinished = special.bdtr(np.minimum(packets - 1, used), used, chance)
    return wait + float(np.resize(gaps, len(used)) @ unfinished)


def _sampled(scenario: Scenario) -> float:
    p1, answer = list(LINKS).index("p1"), len(LINKS) + ANSWER_PATHS.index("pr→pt")
    rows = [p1, answer] if scenario.feedback_loss else [p1]
    left, slots = np.full(SAMPLED_FRAMES, scenario.np), 0
    air = erasures(scenario, range(SAMPLED_FRAMES))
    for _, lost in zip(range(100 * scenario.np + 1000), air, strict=False):
        if not (busy := np.count_nonzero(left > 0)):
            return slots / SAMPLED_FRAMES
        slots += int(busy)
        left -= ~lost[rows].any(axis=0)
    delivered = int((scenario.np - left.clip(min=0)).sum())  # a link that is all but dead
    return scenario.np * slots / delivered if delivered else math.inf
