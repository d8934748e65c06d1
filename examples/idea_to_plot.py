"""From an idea to a plot: python examples/idea_to_plot.py. Each `# %%` is a notebook's cell.

Coding shortens the frame, but the primary's packets wait for it. What if ST relays the first few of
them at once, as `arq` does, and codes only the rest?
"""

# %% The idea, as a scheme
from collections.abc import Iterator

import matplotlib.pyplot as plt

import coopnc
from coopnc import Frame, Send, each_once, first, until_delivered


def urgent_first(frame: Frame) -> Iterator[Send]:
    primary, secondary = frame.primary, frame.secondary
    for number in list(primary.missing)[:10]:
        while number in primary.missing:
            yield Send(primary=number)
    yield from each_once(secondary)
    frame.session = 3
    while primary.codable or secondary.codable:
        yield Send(first(primary.codable), first(secondary.codable))
    yield from until_delivered(primary, secondary)


# %% Measure it beside two built-in schemes, on the same erasures
result = coopnc.run(scheme=["arq", "anc", urgent_first], baseline="anc", frames=500)
print(f"The table and the plots are in {result.folder / 'report.html'}")

# %% What does the primary's shorter delay cost?
figure, panel = plt.subplots(layout="constrained")
for name, scheme in result.summary["schemes"].items():
    delay, size = scheme["delay"]["primary"], scheme["mean"]
    x_error = delay["mean_interval"][1] - delay["mean"]
    y_error = scheme["mean_interval"][1] - size
    panel.errorbar(delay["mean"], size, y_error, x_error, "o", label=name)
    print(f"{name}: a frame takes {size:.1f} slots, and a primary packet {delay['mean']:.1f}")
panel.set(xlabel="mean delay of the primary (slots)", ylabel="mean frame size (slots)")
panel.legend()
figure.savefig(result.folder / "idea.png")
