"""Which packets and answers are lost: a pure function of (seed, frame, link, slot).

Draws come from hashing those four numbers with SplitMix64, not from a generator's state.
Lanes, order and numpy's version therefore cannot change them, and nor may any later edit:
stored runs resume on this function.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np

from emulator.scenario.links import LINKS, Chain, Link, Trace
from emulator.scenario.scenario import Scenario, links, traces
from nodes.protocol.messages import Array

ANSWER_PATHS = ("pr→pt", "st→pt", "pr→st", "sr→st")
SLOTS_AT_ONCE = 32

_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_ANSWER_DRAWS, _STATE_DRAWS, _TRACE_START_DRAW = 5, 9, 14  # the links take 0 to 4
_SHARED_DRAWS = {"shared_pt": (15, 17), "shared_st": (16, 18)}  # for losses, and for states
_BEHIND = {"shared_pt": [0, 2, 4], "shared_st": [1, 3]}  # the rows that each of them covers


def erasures(scenario: Scenario, frames: range, start: int | None = None) -> Iterator[Array]:
    """For each slot, the losses as [link, lane]: rows in the order of LINKS, then ANSWER_PATHS.

    `start` fixes where traces begin. Otherwise the seed and the frame choose it.
    """
    seed = _hash(np.array([scenario.seed], np.uint64), 0)
    keys = _hash(seed, np.arange(frames.start, frames.stop))
    longest = max((len(trace.losses) for trace in traces(scenario).values()), default=1)
    starts = (_hash(keys, _TRACE_START_DRAW) % np.uint64(longest)).astype(np.int64)
    if start is not None:
        starts[:] = start
    streams = [
        _losses(link, _hash(keys, row), _hash(keys, _STATE_DRAWS + row), starts)
        for row, link in enumerate(links(scenario)[name] for name in LINKS)
    ]
    shared = {
        name: _losses(links(scenario)[name], _hash(keys, draw), _hash(keys, state_draw), starts)
        for name, (draw, state_draw) in _SHARED_DRAWS.items()
        if links(scenario)[name]
    }
    if scenario.feedback_loss:
        streams += [
            (draws < scenario.feedback_loss for draws in _uniform(_hash(keys, _ANSWER_DRAWS + row)))
            for row in range(len(ANSWER_PATHS))
        ]
    for blocks in zip(*streams, strict=False):
        lost = np.stack(blocks, axis=1)
        for name, stream in shared.items():
            lost[:, _BEHIND[name]] |= next(stream)[:, None]
        yield from lost


def _losses(link: Link, keys: Array, state_keys: Array, starts: Array) -> Iterator[Array]:
    """Blocks of [slot, lane], without end."""
    if isinstance(link, Trace):
        recorded = np.frombuffer(link.losses, bool)
        return (recorded[(starts + slots) % len(recorded)] for slots in _slots())
    if isinstance(link, Chain):
        return (
            draws < np.where(bad, link.loss_bad, link.loss_good)
            for draws, bad in zip(_uniform(keys), _states(link, state_keys), strict=False)
        )
    return (draws < link for draws in _uniform(keys))


def _states(chain: Chain, keys: Array) -> Iterator[Array]:
    chance: Array | float = chain.bad
    for draws in _uniform(keys):
        bad = np.empty(draws.shape, bool)
        for slot, draw in enumerate(draws):
            bad[slot] = draw < chance
            chance = np.where(bad[slot], 1 - chain.to_good, chain.to_bad)
        yield bad


def _slots() -> Iterator[Array]:
    return (np.arange(first, first + SLOTS_AT_ONCE)[:, None] for first in count(0, SLOTS_AT_ONCE))


def _uniform(keys: Array) -> Iterator[Array]:
    return ((_hash(keys, slots) >> np.uint64(11)).view(np.int64) * 2.0**-53 for slots in _slots())


def _hash(keys: Array, index: Array | int) -> Array:
    """Output number `index` of the SplitMix64 sequence seeded with each key."""
    mixed: Array = keys + np.atleast_1d(index + 1).astype(np.uint64) * _GAMMA
    mixed ^= mixed >> np.uint64(30)
    mixed *= np.uint64(0xBF58476D1CE4E5B9)
    mixed ^= mixed >> np.uint64(27)
    mixed *= np.uint64(0x94D049BB133111EB)
    mixed ^= mixed >> np.uint64(31)
    return mixed
