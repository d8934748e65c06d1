import random
from pathlib import Path

import pytest
from processes import RUN, Bench
from support import measured_files


@pytest.fixture
async def bench():
    bench = Bench()
    yield bench
    await bench.stop()


@pytest.fixture
def undisturbed(coopnc):
    """Writes the two files to send, and gives the results of a run that nothing disturbs."""
    Path("primary.bin").write_bytes(random.Random(1).randbytes(120_001))
    Path("secondary.txt").write_text("a line of text\n" * 4_000)
    assert coopnc(f"{RUN} --transport=memory --out=undisturbed").status == 0
    return measured_files("undisturbed")
