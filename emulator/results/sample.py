"""The frames of one scheme, as the analysis sees them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from emulator.air.ledger import CHECKS, COUNTS
from nodes.protocol.messages import Array

FRAME = np.dtype([(name, np.int32) for name in COUNTS])


class Sample(NamedTuple):
    frames: Array  # a record a frame, with the fields COUNTS
    checks: dict[str, int]  # CHECKS, summed over the frames


def collect(pieces: Iterable[tuple[Array, Array]]) -> Sample:
    """Join pieces of (counts, checks). Only the sum of the checks is kept, to save memory."""
    counts, totals = [np.empty((0, len(COUNTS)), np.int32)], np.zeros(len(CHECKS), np.int64)
    for some_counts, some_checks in pieces:
        counts.append(some_counts.astype(np.int32, order="C"))
        totals += some_checks.sum(axis=0)
    frames = np.concatenate(counts).view(FRAME).ravel()
    return Sample(frames, dict(zip(CHECKS, totals.tolist(), strict=True)))
