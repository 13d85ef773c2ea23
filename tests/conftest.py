import os

import pytest
from command_line import BUILD, HS71

# The tests leave nothing in the user's own cache.
os.environ["GRADPROJ_CACHE"] = str(BUILD / "kernel_cache")


@pytest.fixture
def write(tmp_path):
    """Writes a file in the test's own folder and returns its path."""

    def write_file(text, name="model.mod"):
        path = tmp_path / name
        path.write_text(text)
        return path

    return write_file


@pytest.fixture
def hs71(write):
    return write(HS71, "hs71.mod")
