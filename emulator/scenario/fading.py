"""Rayleigh fading: a slot is lost when the power gain, of mean 1, is below a threshold."""

import math


def loss_threshold(snr_db: float, bits: float) -> float:
    """The gain g at which log₂(1 + g·SNR) = BITS."""
    return math.expm1(bits * math.log(2)) / math.pow(10, snr_db / 10)


def chance_to_fade(threshold: float, doppler: float) -> float:
    """P(lost | heard in the slot before), for gains with correlation r = J₀(2π·doppler).

    It is Q₁(a, ra) − Q₁(ra, a), with Marcum's Q₁ and a² = 2·threshold / (1 − r²). In Q₁'s form as
    an integral over an angle ψ, that is the mean of 1 − exp(−threshold·K), where K is the Poisson
    kernel (1 − r²) / (1 + 2r·cos ψ + r²). With tan(ψ/2) = eᵘ the integrand is smooth even for r
    near 1, so the trapezoid rule is exact to rounding.
    """
    gap = _one_minus_j0(2 * math.pi * doppler)
    peak, step = (2 - gap) / gap, 0.1

    def integrand(u: float) -> float:
        square = math.exp(2 * u)
        return -math.expm1(-threshold * (1 + square) / (peak + square / peak)) / math.cosh(u)

    return math.fsum(integrand(i * step) for i in range(-800, 801)) * step / math.pi


def _one_minus_j0(x: float) -> float:
    """By Bessel's integral, in a form that keeps its digits for small x."""
    points = int(x) + 32
    angles = (math.pi * i / points for i in range(points))
    return math.fsum(2 * math.sin(x * math.sin(angle) / 2) ** 2 for angle in angles) / points
