"""`docker-compose up`, for real."""

import json
import os
import shutil
import time
import uuid

import pytest
from support import measured_files, need, need_program, shell, summary

from emulator import Scenario, run

BASE = os.environ.get("BASE_IMAGE", "python:3.12-slim")
OWNER = os.getuid() or 1234


@pytest.fixture(params=["installed", *filter(None, [os.environ.get("OTHER_COMPOSE")])])
def compose(request, project):
    """The Compose that is installed, and also the program that OTHER_COMPOSE names."""
    need_program("docker")
    need(shell("docker", "image", "inspect", BASE).returncode == 0, f"Docker with the image {BASE}")
    command = [request.param]
    if request.param == "installed":
        is_plugin = shell("docker", "compose", "version").returncode == 0
        command = ["docker", "compose"] if is_plugin else ["docker-compose"]
    need(shutil.which(command[0]), "Docker Compose")
    os.chown(project, OWNER, -1)
    name = f"coopnc-test-{uuid.uuid4().hex[:8]}"

    def call(*arguments, **variables):
        env = {
            f"COOPNC_{key.upper()}": value for key, value in {"image": name, **variables}.items()
        }
        done = shell(*command, "-p", name, *arguments, cwd=project, env=env)
        assert done.returncode == 0, done.stdout + done.stderr
        return done

    call.image = name
    yield call
    call("down", "--timeout=1")
    shell("docker", "rmi", name, f"{name}-iperf3")


def containers(compose):
    return json.loads(shell("docker", "inspect", *compose("ps", "-a", "-q").stdout.split()).stdout)


def test_up_runs_the_main_job_then_another_then_iperf3(compose, project):
    assert compose("up").stdout.count("agrees") == 3
    five = containers(compose)
    assert [container["State"]["ExitCode"] for container in five] == [0] * 5
    assert len({container["Image"] for container in five}) == 1
    assert not any(container["HostConfig"]["PortBindings"] for container in five)
    (folder,) = (project / "runs").iterdir()
    assert measured_files(folder) == measured_files(run(transport="memory").folder)
    assert {path.stat().st_uid for path in (folder.parent, folder, *folder.iterdir())} == {OWNER}
    assert sum(container["Config"]["User"] == "65534:65534" for container in five) == 4

    files = {"scenario": "examples/bursty.toml", "scheme": "arq,examples/eager.py"}
    compose("up", **files, p1="30%", frames="100", out="second", token="secret", flags="--events")
    scenario = Scenario(project / files["scenario"], p1=0.3)
    schemes = ["arq", project / "examples/eager.py"]
    local = run(scenario, scheme=schemes, frames=100, events=True)
    assert measured_files(project / "runs/second") == measured_files(local.folder)
    assert summary(project / "runs/second")["complete"]

    refused = compose("up", p1="7")
    assert "--p1 7: must be from 0 to 1" in refused.stdout + refused.stderr
    assert not any(container["State"]["Running"] for container in containers(compose))

    carry_iperf3(compose, project)  # here, as it shares most of the image


def carry_iperf3(compose, project):
    files = "-f", "docker-compose.yml", "-f", "examples/iperf3/compose.yml"
    (project / ".env").write_text("DURATION=5min\nIPERF3_FLAGS=--bytes 1M\n")
    compose(*files, "up", "--detach", image=f"{compose.image}-iperf3", out="live")
    while compose("logs").stdout.count("iperf Done") < 2:
        assert all(container["State"]["Running"] for container in containers(compose))
        time.sleep(1)
    compose("stop", "--timeout=60", "channel")
    live = summary(project / "runs/live")
    assert live["complete"]
    assert all(flow["delivered_bytes"] > 10_000 for flow in live["flows"].values())
