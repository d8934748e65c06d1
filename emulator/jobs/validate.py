"""Judge a stored run again, perhaps against other values. Nothing is written."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from emulator.jobs.run import Run, judged
from emulator.results.run_folder import StoredRun, read_run
from emulator.scenario.scenario import names
from nodes.basics.errors import InputError
from nodes.basics.names import BUILT_IN_NAMES


def validate(folder: Path, values: Mapping[str, Any]) -> Run:
    stored = read_run(folder)
    scenario = stored.scenario.replace(**values)
    wanted, present = names(scenario), list(stored.samples)
    if set(wanted) <= set(present):
        samples = {name: stored.samples[name] for name in wanted}
    elif len(wanted) == len(present) and set(wanted) <= {*present, *BUILT_IN_NAMES}:
        samples = dict(zip(wanted, stored.samples.values(), strict=True))  # does that model fit?
    else:
        raise InputError(f"--scheme {','.join(wanted)}: {folder} holds {','.join(present)}")
    if scenario.frames != stored.scenario.frames:
        raise InputError(f"--frames {scenario.frames}: {folder} has {stored.scenario.frames}")
    return judged(folder, StoredRun(scenario, stored.facts, samples))
