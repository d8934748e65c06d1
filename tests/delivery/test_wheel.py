import json
import sys
import sysconfig
from pathlib import Path

from support import shell


def test_a_wheel_runs_the_main_job_from_another_folder(project):
    def step(*command):
        done = shell(*command)
        assert done.returncode == 0, done.stderr
        return done.stdout

    built = shell(sys.executable, "-m", "hatchling", "build", "--target=wheel", cwd=project)
    assert built.returncode == 0, built.stderr
    step(sys.executable, "-m", "venv", "--without-pip", "env")
    pip = [sys.executable, "-m", "pip", "--python=env/bin/python", "--disable-pip-version-check"]
    step(*pip, "install", "--no-index", "--no-deps", *project.glob("dist/*.whl"))
    # The dependencies are borrowed. A folder added so has no say about where coopnc itself is.
    (packages,) = Path("env").absolute().glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))

    schemes = json.loads(step("env/bin/coopnc", "run", "--json"))["schemes"]
    assert [scheme["verdict"] for scheme in schemes.values()] == ["agrees"] * 3
    dissector = Path(step("env/bin/coopnc", "dissector").strip())
    assert dissector.is_file()
    assert dissector.is_relative_to(packages)
