"""What one packet of Session 1 takes and leaves to ST, from the chain of PT's links.

While PT repeats a packet, the state is that of the chain together with ST's notes on the packet.
The notes are a pattern: ST heard PR's Ack, ST heard SR's Ack, ST holds the packet.
"""

import math
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from nodes.links.chain import Chances, chain_of
from nodes.links.description import PR, SR, ST
from nodes.links.statistics import Links

NOTES = 8
UNHEARD, CODABLE = ST, ST | SR  # under any other notes, ST takes PR to have the packet
GOES_ON = 1 - 1e-12  # for each slot, so that a wait without end has a mean, which is huge


class Packet(NamedTuple):
    """One packet. The matrices are [state in its first slot, state in the slot after its last]."""

    start: Chances  # [state]: the chances for a frame's first packet
    slots: Chances  # [first state]: the mean
    settled: Chances
    unheard: Chances
    codable: Chances


class _Slot(NamedTuple):
    """One of PT's slots by the Acks that PT hears, as matrices over (notes, state)."""

    start: Chances  # of the chain
    pr: Chances
    st_only: Chances
    silence: Chances


@lru_cache(maxsize=256)
def packet(links: Links, persistence: float) -> Packet:
    slot = _slot(links)
    states = len(slot.start)
    no_notes = np.eye(states, NOTES * states)
    again = slot.silence + slot.st_only

    # Each of these is [first state, (notes, state)].
    slots_to_first_ack = _slots_while(no_notes, slot.silence)
    st_acked = slots_to_first_ack @ slot.st_only
    left_to_st = np.zeros_like(st_acked)
    if persistence != math.inf:
        left_to_st = st_acked @ np.linalg.matrix_power(again, int(persistence))
    slots = slots_to_first_ack + _slots_while(st_acked - left_to_st, again)

    ends = (slots @ slot.pr + left_to_st).clip(min=0).reshape(states, NOTES, states)
    unheard, codable = ends[:, UNHEARD], ends[:, CODABLE]
    if persistence == math.inf:  # ST knows that PR has all, even if it missed an Ack
        unheard = codable = np.zeros((states, states))
    settled = ends.sum(axis=1) - unheard - codable
    return Packet(slot.start, slots.sum(axis=1), settled, unheard, codable)


@lru_cache(maxsize=4)
def _slot(links: Links) -> _Slot:
    chain, lost = chain_of(links._description.pt), links._description.feedback_loss
    size = NOTES * len(chain.start)
    pr, st_only, silence = np.zeros((3, size, size))
    for heard, moves in enumerate(chain.after):
        slot = GOES_ON * np.kron(_noting(heard, lost), moves)
        pr_ack, st_ack = ((1 - lost) * bool(heard & listener) for listener in (PR, ST))
        pr += pr_ack * slot
        st_only += (1 - pr_ack) * st_ack * slot
        silence += (1 - pr_ack) * (1 - st_ack) * slot
    return _Slot(chain.start, pr, st_only, silence)


def _noting(heard: int, feedback_loss: float) -> Chances:
    """[notes before, notes after] for a slot that these listeners get."""
    noting = np.zeros((NOTES, NOTES))
    answer = [(True, 1 - feedback_loss), (False, feedback_loss)]
    for (from_pr, pr_chance), (from_sr, sr_chance) in product(answer, repeat=2):
        noted = heard & (PR * from_pr | SR * from_sr | ST)
        for notes in range(NOTES):
            noting[notes, notes | noted] += pr_chance * sr_chance
    return noting


def _slots_while(entering: Chances, event: Chances) -> Chances:
    """entering · Σ eventⁿ: the mean slots spent in each state for as long as the event repeats."""
    return np.linalg.solve(np.eye(len(event)) - event.T, entering.T).T
