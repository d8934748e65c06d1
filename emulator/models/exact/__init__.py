"""The exact distribution of B. `inversion` is the way in, and the other modules serve it."""

from emulator.models.exact.inversion import Pmf, distribution, metrics, outage, within
from emulator.models.exact.markov import Progress

__all__ = ["Pmf", "Progress", "distribution", "metrics", "outage", "within"]
