"""The least mean frame that any rule over lnc's five kinds of slot can reach, by dynamic programme.

A state is the four counts (a, b, c, d) and ST's last answers. That is exact where those answers
show all there is to know of ST's links: independent losses, or plain bursts with perfect feedback.
"""

import numpy as np
from session_1 import packet

from nodes.links import Forecaster, Links
from nodes.protocol.messages import Array

ANSWERS = [(False, False), (True, False), (False, True), (True, True)]  # of PR and of SR
NO_ANSWER_YET = len(ANSWERS)
# [kind, answers]: the change in (a, b, c, d).
MOVES = np.array(
    [
        [(0, 0, 0, 0), (-1, 0, 0, 0), (-1, 1, 0, 0), (-1, 0, 0, 0)],  # an unheard primary packet
        [(0, 0, 0, 0), (0, -1, 0, 0), (0, 0, 0, 0), (0, -1, 0, 0)],  # a codable primary one
        [(0, 0, 0, 0), (0, 0, -1, 1), (0, 0, -1, 0), (0, 0, -1, 0)],  # an unheard secondary one
        [(0, 0, 0, 0), (0, 0, 0, 0), (0, 0, 0, -1), (0, 0, 0, -1)],  # a codable secondary one
        [(0, 0, 0, 0), (0, -1, 0, 0), (0, 0, 0, -1), (0, -1, 0, -1)],  # an XOR of two codable
    ]
)
STAYS = np.abs(MOVES).sum(axis=2) == 0  # [kind, answers]
NEGLIGIBLE = 1e-10  # the chance below which an outcome of Session 1 is left out


class LeastMean:
    def __init__(self, links: Links, primary: int, secondary: int) -> None:
        self._links, self._primary, self._secondary = links, primary, secondary
        self.chances = _answer_chances(links)
        _, left = self._session_1(0)  # more persistence leaves less
        a, b = np.nonzero(left > NEGLIGIBLE)
        most = int((a + b).max())
        # [a, b, c, d, last answers]: the least mean slots to go.
        self.to_go = np.zeros((most + 1, most + 1, secondary + 1, secondary + 1, len(self.chances)))

        counts = np.indices(self.to_go.shape[:4]).reshape(4, -1)
        a, b, c, d = counts
        possible = (a + b <= most) & (c + d <= secondary)
        levels = (2 * a + b + 2 * c + d)[possible]  # every change lowers it
        states = counts.T[possible]
        for level in range(1, levels.max() + 1):
            self._solve(states[levels == level])

    def at(self, persistence: float) -> float:
        slots, left = self._session_1(persistence)
        to_go = self.to_go[:, :, self._secondary, 0, NO_ANSWER_YET]
        return float(slots + (left[: len(to_go), : len(to_go)] * to_go).sum())

    def _solve(self, counts: Array) -> None:
        """Policy iteration over the answers, which change while the counts wait for an Ack."""
        after = counts[:, None, None] + MOVES  # [state, kind, answers, count]
        allowed = (after >= 0).all(axis=(2, 3))
        a, b, c, d = np.moveaxis(np.where(allowed[..., None, None], after, 0), -1, 0)
        moved_on = np.where(STAYS, 0, self.to_go[a, b, c, d, np.arange(len(ANSWERS))])
        cost = np.where(allowed[..., None], 1 + moved_on @ self.chances.T, np.inf)
        # [kind, last answers, next answers]. No slot leads back to NO_ANSWER_YET.
        stays = np.pad(STAYS[:, None] * self.chances, ((0, 0), (0, 0), (0, 1)))

        lasts = np.arange(len(self.chances))
        kinds = np.tile(allowed.argmax(axis=1)[:, None], len(lasts))  # [state, last answers]
        while True:
            chosen = np.take_along_axis(cost, kinds[:, None], axis=1)[:, 0]
            waiting = np.eye(len(lasts)) - stays[kinds, lasts]
            to_go = np.linalg.solve(waiting, chosen[..., None])[..., 0]
            by_kind = cost + np.einsum("kln,sn->skl", stays, to_go)
            better = by_kind.min(axis=1) < to_go - 1e-9
            if not better.any():
                break
            kinds = np.where(better, by_kind.argmin(axis=1), kinds)
        self.to_go[tuple(counts.T)] = to_go

    def _session_1(self, persistence: float) -> tuple[float, Array]:
        """Its mean slots, and the chance [a, b] of what it leaves."""
        one = packet(self._links, persistence)
        left = np.zeros((self._primary + 1, self._primary + 1, len(one.start)))
        left[0, 0], slots = one.start, 0.0
        for _ in range(self._primary):
            slots += left.sum(axis=(0, 1)) @ one.slots
            before, left = left, left @ one.settled
            left[1:] += before[:-1] @ one.unheard
            left[:, 1:] += before[:, :-1] @ one.codable
        return slots, left.sum(axis=2)


def _answer_chances(links: Links) -> Array:
    """[last answers, next answers]."""
    forecasters = [Forecaster(links) for _ in range(len(ANSWERS) + 1)]
    for forecaster, answers in zip(forecasters, ANSWERS, strict=False):
        forecaster.observe(*answers)
    forecasts = [forecaster.forecast for forecaster in forecasters]
    return np.array(
        [[1 - pr - sr + both, pr - both, sr - both, both] for pr, sr, both in forecasts]
    )
