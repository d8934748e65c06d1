"""Links that are written as numbers: fading, and netem's forms."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

from emulator import Scenario
from emulator.scenario.grid import parse_axes
from emulator.scenario.links import parse_link, spec


def link(text):
    return parse_link(text, Path())


def test_fading_with_no_doppler_is_an_independent_loss():
    assert link("rayleigh:10,2") == pytest.approx(1 - math.exp(-0.3), rel=1e-14)
    assert link("Rayleigh: -3 dB, 0.5") == link("rayleigh:-3,0.5")
    assert (link("rayleigh:10,0,0.1"), link("rayleigh:-50,8,0.1")) == (0, 1)


@pytest.mark.parametrize("doppler", [0.001, 0.02, 0.2, 0.3827, 0.6, 7.3, 100])
@pytest.mark.parametrize(("snr_db", "bits"), [(0, 1), (10, 2), (30, 0.5), (-3, 2)])
def test_the_fading_chain_follows_marcums_q(snr_db, bits, doppler):
    threshold, r = (2**bits - 1) / 10 ** (snr_db / 10), special.j0(2 * math.pi * doppler)
    a = 2 * threshold / (1 - r * r)
    to_bad = stats.ncx2.sf(r * r * a, 2, a) - stats.ncx2.sf(a, 2, r * r * a)
    chain = link(f"rayleigh:{snr_db},{bits},{doppler}")
    assert chain.rate == pytest.approx(1 - math.exp(-threshold), rel=1e-12)
    assert chain.to_bad == pytest.approx(to_bad, rel=1e-8)


def test_slow_fading_crosses_its_threshold_as_rice_says():
    crossings = math.sqrt(2 * math.pi * 0.3) * 1e-8
    assert link("rayleigh:10,2,1e-8").to_bad == pytest.approx(crossings, rel=1e-6)


def test_the_fading_chain_loses_pairs_as_gaussian_gains_do():
    first, fresh = np.random.default_rng(1).normal(0, 0.5**0.5, (2, 400_000, 2)) @ [1, 1j]
    r = special.j0(2 * math.pi * 0.08)
    gains = abs(np.array([first, r * first + (1 - r * r) ** 0.5 * fresh])) ** 2
    both = (np.log2(1 + gains * 10**0.5) < 1.5).all(axis=0)
    chain = link("rayleigh:5,1.5,0.08")
    assert chain.rate * (1 - chain.to_good) == pytest.approx(both.mean(), abs=4 * stats.sem(both))


def test_netems_short_forms():
    assert link("ge:0.1,0.3") == link("ge:10%,30%,100%") == link("ge:0.1,0.3,1,0")
    assert link("ge:0.1,0.3,0.8") == link("ge:0.1,0.3,0.8,0")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("ge:1,10,70,0.1", "R must be from 0 to 1; tc reads .* write ge:1%,10%,70%,0.1%$"),
        ("ge:1% 10 70%", "commas part the values.* write ge:1%,10%,70%$"),
        ("ge:0.1", r"the form is ge:P,R\["),
        ("ge:0.1,0.2,x", "BAD must be a number"),
        ("ge:0,0", "never moves"),
        ("rayleigh:10", "the form is rayleigh:SNR_DB,BITS"),
        ("rayleigh:1e9,1", "SNR_DB must be"),
        ("rayleigh:10%,1", "SNR_DB must be"),
        ("rayleigh:10,-1", "BITS must be"),
        ("rayleigh:10,1,0", "DOPPLER, the Doppler frequency times the slot's length, must be"),
        ("rayleigh:-50,8", "a frame can never end"),
    ],
)
def test_an_impossible_link_is_refused_by_name(text, complaint):
    with pytest.raises(ValueError, match=complaint):
        Scenario(p2=text)


@pytest.mark.parametrize(
    "links",
    [
        "0.2 ge:0.1,0.3 ge:0.1,0.3,0.8 burst:0.2,5 0.3 ge:0.1,0.3,0.8,0.05 0.4",
        "0.1 rayleigh:-3,1 rayleigh:10,2,0.05 ge:1%,10%",
    ],
)
def test_vary_parts_links_that_have_commas(links):
    (axis,) = parse_axes(["p2=" + links.replace(" ", ",")])
    assert axis.steps == [(link(text),) for text in links.split()]


def test_vary_takes_a_range_inside_a_link():
    (axis,) = parse_axes(["shared-st=rayleigh:0:10:5,1,0.1,burst:0.1,2:3"])
    varied = [value for (value,) in axis.steps]
    expected = [f"rayleigh:{snr},1,0.1" for snr in (0, 5, 10)] + ["burst:0.1,2", "burst:0.1,3"]
    assert list(map(spec, varied)) == expected


@pytest.mark.parametrize("listed", ["rayleigh:10,1,0.2,0.3", "ge:0.1,0.3,0.1:0.5:0.1"])
def test_vary_refuses_a_link_with_no_clear_end(listed):
    with pytest.raises(ValueError, match="unclear where"):
        parse_axes([f"p2={listed}"])
