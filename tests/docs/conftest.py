import sys

import pytest

from manual import Reader


@pytest.fixture
def reader(tmp_path, unique_name):
    if sys.platform == "win32":
        pytest.skip("The manual's commands are run through sh.")
    it = Reader(tmp_path, unique_name)
    with it.stack:
        yield it
