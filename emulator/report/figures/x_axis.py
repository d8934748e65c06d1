"""Where a sweep's values go along a figure's x-axis, and what the axis is called."""

import math
import re
from collections.abc import Sequence
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from emulator.report import style
from emulator.results.output import Document
from emulator.scenario.grid import parameter_in
from emulator.scenario.keys import typed
from emulator.scenario.links import ALL_LINKS, FORMS
from emulator.scenario.values import number

MOST_TICKS = 8
_SLANTED: Document = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
_LABELS = {
    "np": "primary packets Np",
    "ns": "secondary packets Ns",
    "max_frame": "cap (slots)",
    "feedback_delay": "feedback delay D (slots)",
} | {link: f"{link}, the loss {hop}" for link, hop in ALL_LINKS.items()}


class XAxis(NamedTuple):
    keys: Sequence[str]
    label: str
    numbers: dict[str, float]  # by a value's text. Lines join these
    names: dict[str, float]  # the values that are no numbers. Each stands alone, after those
    room: float = 0  # for the points under a name

    @classmethod
    def of(cls, keys: Sequence[str], rows: Sequence[Document]) -> "XAxis":
        texts = list(dict.fromkeys(value_text(keys, row) for row in rows))
        label = axis_name(keys)
        if len(keys) > 1 and not any(" / " in text for text in texts):
            label = label.replace(", ", " = ")
        if varying := _one_number_of_a_link(texts):
            form, values = varying
            return cls(keys, f"{label} = {form}", dict(zip(texts, values, strict=True)), {})
        numbers = {
            text: float(text) for text in texts if re.fullmatch(r"-?\d+(\.\d+)?(e[-+]\d+)?", text)
        }
        if len(numbers) < 2 or len(numbers) < len(texts) - 1:
            numbers = {}
        step = np.ptp(list(numbers.values())) / 5 if numbers else 1
        others = enumerate((text for text in texts if text not in numbers), 1)
        names = {text: max(numbers.values(), default=0) + step * n for n, text in others}
        return cls(keys, _LABELS.get(label, label), numbers, names, 0.6 * step)

    def place(self, row: Document) -> float:
        text = value_text(self.keys, row)
        return self.numbers[text] if text in self.numbers else self.names[text]

    @property
    def is_log(self) -> bool:
        """Whether half of the values would crowd into the first eighth of a linear axis."""
        values = sorted(self.numbers.values())
        if len(values) < 4 or self.names or values[0] < 0:
            return False
        return values[(len(values) - 1) // 2] - values[0] < (values[-1] - values[0]) / 8

    def lay_out(self, panel: style.Axes, most_ticks: int) -> None:
        values = sorted(self.numbers.values())
        if self.is_log:
            style.log_scale(panel.set_xscale, 0 if values[0] else values[1])
        elif not self.names:
            panel.locator_params(axis="x", integer=all(value.is_integer() for value in values))
            return
        elif not values:
            panel.set_xlim(0.5, len(self.names) + 0.5)
        ticks = {at: f"{at:g}" for at in values[:: math.ceil(len(values) / most_ticks) or 1]}
        named = list(self.names.items())[:: 1 + len(self.names) // (2 * most_ticks)]
        ticks |= {at: short(text) for text, at in named}
        slanted = sum(len(text) + 1 for text in ticks.values()) > 5 * most_ticks
        panel.set_xticks(list(ticks), list(ticks.values()), **_SLANTED if slanted else {})


def axis_name(keys: Sequence[str]) -> str:
    return ", ".join(parameter_in(key) or key for key in keys)


def value_text(keys: Sequence[str], row: Document) -> str:
    """A row's value on an axis. Its keys mostly share one."""
    texts = [typed(f"{row[key]:.10g}" if type(row[key]) is float else row[key]) for key in keys]
    return texts[0] if len(set(texts)) == 1 else " / ".join(texts)


def short(text: str) -> str:
    """A value as a label: a file without its folders, and no longer than fits."""
    if log := re.fullmatch(r"(\w+:)(/[^#]*)(.*)", text):
        text = log[1] + PurePath(log[2]).name + log[3]
    return style.literal(text if len(text) <= 24 else f"{text[:10]}…{text[-13:]}")


def _one_number_of_a_link(texts: Sequence[str]) -> tuple[str, list[float]] | None:
    """For `burst:0.1,5` and `burst:0.7,5`, the form `burst:LOSS,5` and the two losses."""
    if bursty := next((it for it in texts if it.startswith("burst:")), None):  # 0 has any bursts
        texts = [re.sub(":.*,", ":0,", bursty) if text == "0" else text for text in texts]
    parts = [re.split("[:,]", text) for text in texts]
    kind, *first = parts[0]
    if kind not in FORMS or any(some[0] != kind or len(some) != len(parts[0]) for some in parts):
        return None
    try:
        table = np.array([[number(it.lower().rstrip("db")) for it in some[1:]] for some in parts])
    except ValueError:
        return None
    (differing,) = (table != table[0]).any(axis=0).nonzero()
    if len(differing) != 1:
        return None
    place = differing[0]
    first[place] = re.findall("[A-Z_]+", FORMS[kind].text)[place]
    return f"{kind}:{','.join(first)}", list(map(float, table[:, place]))
