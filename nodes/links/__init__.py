"""What ST is told about the links, and what it can foresee from that. Importing loads no numpy."""

from nodes.links.forecast import Forecast, Forecaster
from nodes.links.statistics import Links, Receiver

__all__ = ["Forecast", "Forecaster", "Links", "Receiver"]
