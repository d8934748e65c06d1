import shutil

import pytest
from recording import INPUTS


@pytest.fixture(autouse=True)
def _inputs(tmp_path):
    shutil.copytree(INPUTS, tmp_path, dirs_exist_ok=True)
