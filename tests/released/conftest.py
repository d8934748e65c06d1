import io
import shutil
import subprocess
import tarfile
from functools import cache

import pytest
from recording import INPUTS
from support import ROOT, need, need_program


@pytest.fixture(autouse=True)
def _inputs(tmp_path):
    shutil.copytree(INPUTS, tmp_path, dirs_exist_ok=True)


@pytest.fixture(scope="session")
def source_of(tmp_path_factory):
    @cache
    def unpacked(commit):
        need_program("git")
        command = ["git", "-c", f"safe.directory={ROOT}", "archive", commit]
        archive = subprocess.run(command, cwd=ROOT, capture_output=True)
        need(archive.returncode == 0, f"commit {commit} in the git history")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
            tar.extraction_filter = getattr(tarfile, "data_filter", None)
            tar.extractall(folder := tmp_path_factory.mktemp("release"))
        return folder

    return unpacked
