import pytest
from live_run import LiveRun


@pytest.fixture
def start():
    """Start `coopnc live`, or another script that prints a page's address."""
    runs = []

    def start(*arguments, **options):
        runs.append(run := LiveRun(*arguments, **options))
        return run.ready()

    yield start
    for run in runs:
        run.kill()
