"""lnc's Session 1: the persistence that gives the shortest frames when ST rehearses them."""

import math
from functools import lru_cache
from itertools import compress

from nodes.links import Links

# The mean changes little between large values. Of those that all but tie, the earliest wins.
CHOICES = (0, math.inf, 1, 2, 3, 4, 5, 6, 8, 11, 16, 23, 32, 45, 64, 128, 256)
PACKETS = 40_000, 160_000, 640_000  # in the frames of each round
TIE, NOTICEABLE = 0.0003, 0.001  # shares of the mean


@lru_cache(maxsize=1024)
def best_persistence(links: Links, np: int, ns: int) -> float:
    """A race: a choice goes on to the next round while it might be noticeably the better one."""
    from nodes.links.rehearsal import frame_sizes  # it loads numpy

    choices: tuple[float, ...] = CHOICES if links.p1.loss < 1 else (0,)
    for packets in PACKETS:
        frames = max(16, packets // max(np + ns, 5))
        sizes = frame_sizes(links, np, ns, choices, frames)
        means = sizes.mean(axis=1)
        best = int((means <= (1 + TIE) * means.min()).argmax())
        behind = sizes - sizes[best]
        at_best = behind.mean(axis=1) - 3 * behind.std(axis=1) / math.sqrt(frames)
        goes_on = at_best < -NOTICEABLE * means[best]
        winner, goes_on[best] = choices[best], True
        if len(choices := tuple(compress(choices, goes_on))) == 1:
            break
    return winner
