"""A stored run keeps the persistence that it had, even if its scheme would now choose another."""

from collections.abc import Iterator, Mapping

from emulator.air.coordinator import Emulation, Progress, Workload
from emulator.results.facts import Persistence
from emulator.scenario.scenario import names
from emulator.scenario.schemes import at_persistence
from nodes.basics.names import scheme_name


def batches_at(
    kept: Mapping[str, Persistence], emulation: Emulation, workload: Workload, together: bool
) -> Iterator[Progress]:
    """Run `lnc` as `lnc:persistence=0`, say, and give its batches their own name back.

    The run may hold a scheme of that very name. So the schemes go one at a time, unless they must
    go `together`, as when the receivers have a file for each.
    """
    given = zip(names(workload.scenario), workload.scenario.scheme, strict=True)
    schemes = [(name, at_persistence(scheme, kept.get(name))) for name, scheme in given]
    for some in [schemes] if together else [[one] for one in schemes]:
        own_name = {scheme_name(scheme): name for name, scheme in some}
        frames, slots = (
            {runs_as: done[name] for runs_as, name in own_name.items()}
            for done in (workload.frames_done, workload.slots_done)
        )
        scenario = workload.scenario.replace(scheme=[scheme for _, scheme in some])
        emulation.begin(workload._replace(scenario=scenario, frames_done=frames, slots_done=slots))
        for progress in emulation.batches():
            batch = progress.batch
            yield progress._replace(batch=batch._replace(scheme=own_name[batch.scheme]))
