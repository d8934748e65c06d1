"""lnc's Session 1: the persistence at which an estimate of the mean frame is least."""

import math
from functools import lru_cache
from typing import NamedTuple

from nodes.links import Links, Receiver
from nodes.links.session_1 import session_1

# The mean changes little between large values. In a tie the earliest wins.
CHOICES = (0, math.inf, *range(1, 13), 14, 16, 20, 24, 32, 48, 64, 128, 256, 1024)
TINY = 1e-9  # stands in for a chance of 0, so that a dead link means a huge time
# Fitted against the least mean: a relay's bursts cost this much more than their own length,
# because ST must wait for both receivers and can seldom do both waits at once.
RELAY_WAITS = 1.25


class Time(NamedTuple):
    """A number of slots, taken to be a constant plus an exponential part."""

    mean: float
    std: float


@lru_cache(maxsize=1024)
def best_persistence(links: Links, np: int, ns: int) -> float:
    return min(CHOICES, key=lambda tries: round(_mean_frame(links, np, ns, tries), 3))


def _mean_frame(links: Links, np: int, ns: int, persistence: float) -> float:
    """Session 1, and then the later of the two times in the lower bound."""
    session = session_1(links, np, persistence)
    relays = max(session.any_left, TINY)
    unheard, codable = session.unheard / relays, session.codable / relays  # if there are any
    for_pr = _time(links, links.pr, unheard + codable, ns, RELAY_WAITS)
    for_sr = _time(links, links.sr, ns, unheard)
    sr_alone = _time(links, links.sr, ns, 0)
    return session.slots + relays * _mean_of_later(for_pr, for_sr) + (1 - relays) * sr_alone.mean


def _time(links: Links, receiver: Receiver, own: float, others: float, waits: float = 1) -> Time:
    """For a receiver to hear its `own` packets, and for either receiver to hear some `others`."""
    acks = max(receiver.acks, TINY)
    for_own, for_others = own / acks, others / max(links.either, TINY)
    if not own:
        return Time(for_others, 0)
    # Picking slots by the forecast gains most where the two parts are alike.
    balance = 4 * for_own * for_others / (for_own + for_others) ** 2
    mean = (for_own + for_others) * (1 - balance * receiver.foresight / (1 + receiver.foresight))
    variance = for_own * ((1 - acks) / acks + 2 * receiver.wait) + receiver.wait**2
    return Time(mean + waits * receiver.wait, math.sqrt(max(variance, 0)))


def _mean_of_later(*times: Time) -> float:
    """E[max] of two independent times."""
    early, late = sorted(times, key=lambda time: time.mean - time.std)
    if not early.std:
        return late.mean
    lead = (late.mean - late.std) - (early.mean - early.std)
    return late.mean + early.std**2 / (early.std + late.std) * math.exp(-lead / early.std)
