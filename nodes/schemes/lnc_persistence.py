"""lnc's Session 1: the persistence at which an estimate of the mean frame is least."""

import math
from functools import lru_cache
from typing import NamedTuple

from nodes.links import Links, Receiver
from nodes.links.session_1 import session_1
from nodes.links.statistics import common_wait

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
    st = _SecondaryWork(links)

    def mean_frame(persistence: float) -> float:
        session = session_1(links, np, persistence)
        relays = max(session.any_left, TINY)
        if_it_relays = st.slots(session.unheard / relays, session.codable / relays, ns)
        return session.slots + relays * if_it_relays + (1 - relays) * st.slots_alone(ns)

    return min(CHOICES, key=lambda persistence: round(mean_frame(persistence), 3))


class _SecondaryWork:
    """ST's mean time after Session 1: the later of the two times in the lower bound.

    What strikes both receivers delays the two times alike, so it is counted apart from them.
    """

    def __init__(self, links: Links) -> None:
        self._pr, self._sr = (
            receiver._replace(acks=receiver.acks or TINY) for receiver in (links.pr, links.sr)
        )
        self._either = links.either or TINY
        self._common_wait = common_wait(links)
        both = links.pr.acks + links.sr.acks - links.either
        self._covariance = both / (self._pr.acks * self._sr.acks) - 1 + 2 * self._common_wait

    def slots_alone(self, secondary: int) -> float:
        return secondary / self._sr.acks + self._sr.wait if secondary else 0

    def slots(self, unheard: float, codable: float, secondary: int) -> float:
        for_pr = self._time(self._pr, unheard + codable, secondary, RELAY_WAITS)
        for_sr = self._time(self._sr, secondary, unheard)
        return self._common_wait + _mean_of_later(for_pr, for_sr)

    def _time(self, receiver: Receiver, own: float, others: float, waits: float = 1) -> Time:
        """For a receiver to hear its `own` packets, and for anyone to hear some `others`."""
        for_own, for_others = own / receiver.acks, others / self._either
        if not own:
            return Time(for_others, 0)
        wait = receiver.wait - self._common_wait
        per_slot = (1 - receiver.acks) / receiver.acks + 2 * receiver.wait - self._covariance
        mean = _overlapped(for_own, for_others, receiver.foresight) + waits * wait
        return Time(mean, math.sqrt(max(for_own * per_slot + wait**2, 0)))


def _overlapped(one: float, other: float, foresight: float) -> float:
    """The p-norm of two times that shortens the sum of two equal ones by 1 + foresight."""
    power = 1 / max(1 - math.log2(1 + foresight), TINY)
    shorter, longer = sorted((one, other))
    return longer * math.pow(1 + (shorter / longer) ** power, 1 / power)


def _mean_of_later(*times: Time) -> float:
    """E[max] of two independent times."""
    early, late = sorted(times, key=lambda time: time.mean - time.std)
    if not early.std:
        return late.mean
    lead = (late.mean - late.std) - (early.mean - early.std)
    return late.mean + early.std**2 / (early.std + late.std) * math.exp(-lead / early.std)
