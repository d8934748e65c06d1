import shutil

import pytest
from support import ROOT


@pytest.fixture
def project(tmp_path):
    """A copy of the project, as a new user has it."""
    untracked = shutil.ignore_patterns(".git", ".venv", "runs", "__pycache__", ".*_cache")
    return shutil.copytree(ROOT, tmp_path / "project", ignore=untracked)
