"""From an idea to a figure: python examples/idea_to_plot.py. Each `# %%` is a notebook's cell.

Coding shortens the frame, but the primary's packets wait for it. What if ST relays the first k of
them at once, as `arq` does, and codes only the rest?
"""

# %% The idea, as a scheme with a parameter
from collections.abc import Iterator

import coopnc
from coopnc import Frame, Send, each_once, first, until_delivered


def urgent_first(frame: Frame, k: int = 0) -> Iterator[Send]:
    primary, secondary = frame.primary, frame.secondary
    for number in list(primary.missing)[:k]:
        while number in primary.missing:
            yield Send(primary=number)
    yield from each_once(secondary)
    frame.session = 3
    while primary.codable or secondary.codable:
        yield Send(first(primary.codable), first(secondary.codable))
    yield from until_delivered(primary, secondary)


# %% Sweep k, beside two built-in schemes that meet the same erasures
result = coopnc.sweep(
    scheme=["arq", "anc", urgent_first],
    vary={"scheme.k": range(0, 25, 6)},
    baseline="anc",
    frames=300,
)
result  # noqa: B018 (a notebook shows the figure of the mean here)

# %% What does the primary's shorter delay cost?
for row in result.rows[result.rows["scheme"] == "urgent_first"]:
    delay, size = row["delay_primary_mean"], row["mean"]
    print(f"k = {row['scheme.k']}: a frame takes {size:.1f} slots, a primary packet {delay:.1f}")
print(f"The figures are in {result.folder / 'figures'}, as PNG and PDF")
