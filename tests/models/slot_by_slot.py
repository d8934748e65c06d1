"""The distribution of B by brute force, for tiny frames. It shares no code with the exact model.

The state is what PT and ST know of each packet, beside the states of all seven links. Every slot
pushes it forward through every combination of lost packets and lost answers.
"""

import math
from collections import defaultdict
from functools import cache, reduce
from itertools import product

import numpy as np

LINKS = ("p1", "p12", "q", "shared_pt", "p21", "p2", "shared_st")


def chances(scenario, scheme, slots, persistence=0):
    """P(B = b) for b from 0 to `slots`."""
    persistence = math.inf if scheme == "direct" else persistence
    start, step, loss = _links(scenario)
    missed = scenario.feedback_loss

    def outcomes(links, paths, notice):
        total = defaultdict(float)
        for passes in product((False, True), repeat=len(links)):
            parts = [
                1 - loss[name] if ok else loss[name] for name, ok in zip(links, passes, strict=True)
            ]
            *own, shared = passes
            for arrive in product((False, True), repeat=paths):
                weight = np.prod([1 - missed if ok else missed for ok in arrive])
                total[notice(*(ok and shared for ok in own), *arrive)] += weight * np.prod(
                    parts, axis=0
                )
        return [(seen, chance) for seen, chance in total.items() if chance.any()]

    def of_pt(pr, sr, st, pr_pt, st_pt, pr_st, sr_st):
        relay = st and persistence < math.inf
        return pr and pr_pt, relay and st_pt, relay, pr and pr_st, sr and sr_st

    from_pt = outcomes(LINKS[:4], 4, of_pt)
    from_st = outcomes(LINKS[4:], 2, lambda pr, sr, a, b: (pr and a, sr and b))
    primary = [("p", n) for n in range(scenario.np)]
    secondary = [("s", n) for n in range(scenario.ns)]

    @cache
    def following(state):
        """The states after one more slot. None if the frame is over."""
        turn, at_st, tries, pr, sr, pairs = state  # `tries` counts from ST's first Ack on
        if turn < len(primary):
            packet, after = {primary[turn]}, []
            for (pr_acks, st_acks, held, by_pr, by_sr), chance in from_pt:
                tried = tries + bool(tries or st_acks)
                moves_on = pr_acks or tried > persistence
                holds = at_st or held
                known = pr | packet if by_pr or (moves_on and not holds) else pr
                overheard = sr | packet if by_sr else sr
                at_pt = (turn + 1, False, 0) if moves_on else (turn, holds, tried)
                after.append(((*at_pt, known, overheard, None), chance))
            return after
        if scheme not in ("arq", "direct") and turn < len(primary) + len(secondary):
            sent, turn = {secondary[turn - len(primary)]}, turn + 1
        else:
            sent, pairs = _choose(scheme, primary, secondary, pr, sr, pairs)
        return sent and [
            (
                (turn, False, 0, pr | sent if by_pr else pr, sr | sent if by_sr else sr, pairs),
                chance,
            )
            for (by_pr, by_sr), chance in from_st
        ]

    states, ended = {(0, False, 0, frozenset(), frozenset(), None): start}, np.zeros(slots + 1)
    for slot in range(slots + 1):
        later = defaultdict(float)
        for state, weights in states.items():
            ended[slot] += 0 if following(state) else weights.sum()
            for after, chance in following(state) or ():
                later[after] += weights * chance
        states = {state: weights @ step for state, weights in later.items()}
    return ended


def _choose(scheme, primary, secondary, pr, sr, pairs):
    missing = [p for p in primary if p not in pr], [s for s in secondary if s not in sr]
    codable = [p for p in missing[0] if p in sr], [s for s in missing[1] if s in pr]
    lacked = missing[0] + missing[1]
    unheard = [packet for packet in lacked if packet not in pr | sr]
    if scheme == "snc":
        pairs = tuple(zip(*codable, strict=False)) if pairs is None else pairs
        sent = next((pair for pair in pairs if set(pair) & set(lacked)), lacked[:1])
    elif scheme == "onc" and unheard:
        sent = unheard[:1]
    elif scheme in ("anc", "onc"):
        sent = codable[0][:1] + codable[1][:1] or lacked[:1]
    else:
        sent = lacked[:1]
    return set(sent) or None, pairs


def _links(scenario):
    starts, steps, losses = [], [], []
    for link in (getattr(scenario, name) for name in LINKS):
        if isinstance(link, float):
            starts, steps, losses = [*starts, [1.0]], [*steps, [[1.0]]], [*losses, [link]]
            continue
        up, down = link.to_bad, link.to_good
        starts.append([down / (up + down), up / (up + down)])
        steps.append([[1 - up, up], [down, 1 - down]])
        losses.append([link.loss_good, link.loss_bad])
    loss = dict(zip(LINKS, np.array(list(product(*losses))).T, strict=True))
    return reduce(np.kron, starts), reduce(np.kron, steps), loss
