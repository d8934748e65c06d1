"""A scheme on its links, as the exact model sees it: the chances of what the transmitters learn.

A frame's length depends only on what PT and ST know. So a packet counts as heard when its Ack is.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from emulator.models.exact.markov import Joint, Loss, kron, persistence, simplest
from emulator.models.independent_links import Setting
from emulator.scenario.links import Chain, Trace, loss_rate
from emulator.scenario.scenario import Scenario, links
from nodes.protocol.messages import Array

SCHEMES = ("arq", "snc", "anc", "onc", "direct")
UNCODED = ("arq", "direct")


class System(NamedTuple):
    scheme: str
    np: int
    ns: int
    p1: Loss
    p2: Loss
    p12: Loss
    p21: Loss
    q: Loss
    shared_pt: Loss = 0.0
    shared_st: Loss = 0.0
    feedback_loss: float = 0.0

    @classmethod
    def of(cls, scenario: Scenario, scheme: str) -> "System":
        """The scenario must have no trace."""
        given = links(scenario).items()
        drawn = {name: simplest(link) for name, link in given if not isinstance(link, Trace)}
        return cls(scheme, scenario.np, scenario.ns, **drawn, feedback_loss=scenario.feedback_loss)

    @classmethod
    def ideal(cls, scenario: Scenario, scheme: str) -> "System":
        """Independent losses at the same rates, and perfect feedback."""
        return cls(scheme, *Setting.of(scenario))

    @property
    def chains(self) -> list[Chain]:
        return [link for link in self if isinstance(link, Chain)]

    @property
    def oscillates(self) -> bool:
        """Whether a chain tends to flip in every slot. B may then favour even or odd values."""
        return any(chain.to_bad + chain.to_good > 1 for chain in self.chains)

    def essential(self) -> "System":
        """Set to 0 each link that B does not depend on. It may be dead, or have states to spare."""
        idle = ["p12"] * (self.scheme in UNCODED) + ["q"] * (self.scheme == "direct")
        if not self.np:
            idle += ["p1", "q", "shared_pt"]
        relays = self.np and loss_rate(self.q) < 1 and (self.p1 or self.feedback_loss)
        if self.scheme == "direct" or not relays:
            idle += ["p12", "p21"] + ["shared_st"] * (not self.ns)
        if not self.ns:
            idle += ["p12", "p2"]
        return self._replace(**dict.fromkeys(idle, 0.0))  # type: ignore[arg-type]

    @property
    def persistence(self) -> float:
        """The chance that the longest kind of wait goes on for one more slot: 1 if for ever."""
        pt, st = primary_slot(self), secondary_slot(self)
        waits = [pt.failure] * bool(self.np)
        if self.ns:
            waits.append(st.neither + st.pr_only)
        if self.p21 or self.shared_st:
            waits.append(st.neither + st.sr_only)
        return max(map(persistence, waits), default=0)


class PrimarySlot(NamedTuple):
    """One of PT's slots. `again` and `last` also track ST's notes on the packet, as three bits:
    ST heard PR's Ack (4), ST holds the packet (2), and ST heard SR's Ack (1)."""

    start: Array
    failure: Array  # PT hears no Ack that counts
    again: Array  # the same, over notes and states
    last: Array  # it hears one


class SecondarySlot(NamedTuple):
    """One of ST's slots, by whose Acks it hears."""

    start: Array
    both: Array
    pr_only: Array
    sr_only: Array
    neither: Array


def primary_slot(s: System) -> PrimarySlot:
    return _primary_slot(s.p1, s.q, s.p12, s.shared_pt, s.feedback_loss, s.scheme == "direct")


def secondary_slot(s: System) -> SecondarySlot:
    return _secondary_slot(s.p21, s.p2, s.shared_st, s.feedback_loss)


@lru_cache(maxsize=16)
def _primary_slot(
    p1: Loss, q: Loss, p12: Loss, shared: Loss, missed: float, direct: bool
) -> PrimarySlot:
    joint, heard = Joint.of(p1, 1.0 if direct else q, p12, shared), 1 - missed
    pr, st, sr, clear = joint.passes
    # PT and ST miss PR's Ack independently. ST needs no answer to know what it holds itself.
    pr_acks = _noting(pr * heard * heard, pr * heard * missed)
    pr_silent = _noting(pr * missed * heard, 1 - pr + pr * missed * missed)
    st_acks, st_silent = _noting(st * heard, 0 * st), _noting(st * missed, 1 - st)
    sr_any, clear = _noting(sr * heard, 1 - sr * heard), clear[:, None, None]
    again = clear * kron(kron(pr_silent, st_silent), sr_any) + (1 - clear) * np.eye(8)
    last = clear * kron(kron(pr_acks, st_acks + st_silent) + kron(pr_silent, st_acks), sr_any)
    size = 8 * len(joint.start)
    matrices = (
        np.einsum("amn,ab->manb", notes, joint.step).reshape(size, size) for notes in (again, last)
    )
    return PrimarySlot(joint.start, joint.slot(again[:, 0].sum(axis=1)), *matrices)


def _noting(noted: Array, unnoted: Array) -> Array:
    """[state, bit before, bit after]. A bit that is set stays so."""
    return np.array([[unnoted, noted], [0 * noted, unnoted + noted]]).transpose(2, 0, 1)


@lru_cache(maxsize=16)
def _secondary_slot(p21: Loss, p2: Loss, shared: Loss, missed: float) -> SecondarySlot:
    joint = Joint.of(p21, p2, shared)
    to_pr, to_sr, clear = joint.passes
    pr, sr = to_pr * (1 - missed), to_sr * (1 - missed)
    chances = clear * pr * sr, clear * pr * (1 - sr), clear * (1 - pr) * sr
    neither = 1 - clear + clear * (1 - pr) * (1 - sr)
    return SecondarySlot(joint.start, *map(joint.slot, (*chances, neither)))
