"""lnc against the least possible mean, against its rivals, and in frames a second."""

import argparse
import math
import random
import statistics
import sys
import tempfile
from collections.abc import Iterator
from functools import partial

from least_mean import ANSWERS, MOVES, NO_ANSWER_YET, LeastMean
from timing import coopnc, interleave, show, spread

from emulator import Scenario, run
from emulator.air.link_statistics import statistics_of
from nodes import Frame, Send, persistence
from nodes.schemes import lnc
from nodes.schemes.lnc_persistence import CHOICES, best_persistence

RATES = {"p1": 0.5, "p2": 0.4, "p12": 0.3, "p21": 0.2, "q": 0.1}
BURSTS = [" ".join(f"--{k} burst:{rate},{n}" for k, rate in RATES.items()) for n in (5, 20)]
SETTINGS = [
    "",
    "--p21 0.8",
    "--p12 0.7 --p21 0.55",
    *BURSTS,
    "--p2 burst:0.4,10 --p21 burst:0.4,10",
    "--p2 burst:0.3,8 --p12 0.8 --p21 burst:0.6,8",
]
TIMED = ["", BURSTS[0], "--p2 ge:0.1,0.2,0.9,0.1 --shared-st burst:0.1,4 --feedback-loss 0.1"]
SIZES = [(50, 30), (50, 30), (30, 30), (20, 40), (50, 10), (20, 12), (10, 10), (6, 4)]
SMALL_SIZES = [(3, 2), (5, 5), (10, 6), (10, 6), (20, 5), (8, 16)]
FRAMES = 1000


def random_setting(draw: random.Random, sizes: list[tuple[int, int]], longest: float) -> str:
    def link(least: float, most: float) -> str:
        loss = round(draw.uniform(least, most), 2)
        length = max(1.5 * (longest / 1.5) ** draw.random(), 1.1 * loss / (1 - loss))
        return f"{loss}" if draw.random() < 0.3 else f"burst:{loss},{length:.2f}"

    np, ns = draw.choice(sizes)
    return (
        f"--np {np} --ns {ns} --p1 {link(0.2, 0.8)} --p12 {link(0.05, 0.9)} --q {link(0.02, 0.5)} "
        f"--p2 {link(0.1, 0.75)} --p21 {link(0.1, 0.85)}"
    )


def scenario_of(setting: str) -> Scenario:
    words = setting.split()
    return Scenario(**dict(zip(words[::2], words[1::2], strict=True)), frames=FRAMES)


def judge(setting: str) -> tuple[float, list[str]]:
    """By how many percent lnc's mean lies above the least, and a row of the table."""
    scenario = scenario_of(setting)
    links = statistics_of(scenario)
    least = LeastMean(links, scenario.np, scenario.ns)
    best, chosen = min(CHOICES, key=least.at), best_persistence(links, scenario.np, scenario.ns)

    regrets: list[float] = []
    watched = persistence(chosen)(lambda frame: with_regret(frame, least, regrets))
    with tempfile.TemporaryDirectory() as folder:
        run(scenario, scheme=[watched], transport="memory", out=folder)
    mean = least.at(chosen) + statistics.mean(regrets)
    error = 1.96 * statistics.stdev(regrets) / math.sqrt(len(regrets))
    excess = 100 * (mean / least.at(best) - 1)
    cells = f"{least.at(best):.2f}", best, f"{mean:.2f} ± {error:.2f}", chosen, f"{excess:z.2f}%"
    return excess, [setting or "the paper's", *map(str, cells)]


def with_regret(frame: Frame, least: LeastMean, regrets: list[float]) -> Iterator[Send]:
    """lnc, while adding up what each slot is expected to lose against the best one.

    The sum has the same mean as the slots lost, and far less noise than a frame's size.
    """
    regret = 0.0
    for send in lnc.scheme(frame):
        sets = [
            it for flow in (frame.primary, frame.secondary) for it in (flow.unheard, flow.codable)
        ]
        numbers = send.primary, send.primary, send.secondary, send.secondary
        used = [kind for kind, number in enumerate(numbers) if number in sets[kind]]
        moves = MOVES[used].sum(axis=0)  # an XOR does what its two packets would
        counts = [len(packets) for packets in sets]
        last = ANSWERS.index(frame.answers) if frame.answers else NO_ANSWER_YET
        after = [least.to_go[*(counts + move), answers] for answers, move in enumerate(moves)]
        regret += 1 + least.chances[last] @ after - least.to_go[*counts, last]
        yield send
    regrets.append(regret)


def means(randoms: int) -> None:
    headings = ["setting", "least mean", "at persistence", "lnc", "at persistence", "above"]
    show(headings, [row for _, row in map(judge, SETTINGS)])
    draw = random.Random(1)
    if judged := sorted(
        (judge(random_setting(draw, SIZES, 30)) for _ in range(randoms)), reverse=True
    ):
        mean = statistics.mean(excess for excess, _ in judged)
        print(f"On {randoms} random settings lnc is {mean:.2f}% above on average. The worst:")
        show(headings, [row for _, row in judged[:5]])


def rivals(randoms: int, frames: int) -> None:
    """lnc against the best of direct, onc and rlnc at several persistences, on the same losses."""
    others = [f"{name}:persistence={k}" for name in ("onc", "rlnc") for k in (0, 1, 3, 8, "inf")]
    draw, rows = random.Random(2), []
    for _ in range(randoms):
        delay = draw.choice([0, 0, 1, 3, 7, 31])
        setting = f"{random_setting(draw, SMALL_SIZES, 100)} --feedback-delay {delay}"
        how = {"scheme": ["lnc", "direct", *others], "frames": frames, "packet_size": 8}
        with tempfile.TemporaryDirectory() as folder:
            result = run(scenario_of(setting).replace(**how), transport="memory", out=folder)
            sizes = {name: some["b"].astype(float) for name, some in result.frames.items()}
        ours = sizes.pop("lnc")
        best = min(sizes, key=lambda name: sizes[name].mean())
        above = 100 * (ours - sizes[best]) / sizes[best].mean()
        cell = f"{above.mean():+.1f}% ± {1.96 * above.std() / math.sqrt(frames):.1f}"
        rows.append(
            (above.mean(), [setting, str(result.summary["persistence"]["lnc"]), best, cell])
        )
        print(*rows[-1][1], sep=" | ", file=sys.stderr)
    print(f"On {randoms} settings lnc is {statistics.mean(m for m, _ in rows):+.1f}%. The worst:")
    headings = ["setting", "lnc's persistence", "best rival", "lnc above it"]
    show(headings, [row for _, row in sorted(rows, reverse=True)[:5]])


def speeds(repeats: int, frames: int) -> None:
    rows = []
    for setting in TIMED:
        rows.append([setting or "the paper's"])
        for transport in "udp", "memory":
            flags = *setting.split(), "--frames", frames, "--transport", transport
            jobs = {name: partial(coopnc, *flags, schemes=name) for name in ("anc", "lnc")}
            timings = interleave(jobs, repeats)
            pairs = zip(timings["anc"], timings["lnc"], strict=True)
            rows[-1].append(spread([anc.loop / ours.loop for anc, ours in pairs], 2))
    show(["lnc's frames a second over anc's", "over UDP", "in memory"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["means", "rivals", "speed"])
    parser.add_argument("--random", type=int, default=100, help="settings, for means and rivals")
    parser.add_argument("--repeats", type=int, default=3, help="for speed")
    parser.add_argument("--frames", type=int, default=10_000, help="for speed and rivals")
    options = parser.parse_args()
    if options.part == "means":
        means(options.random)
    elif options.part == "rivals":
        rivals(options.random, options.frames)
    else:
        speeds(options.repeats, options.frames)
