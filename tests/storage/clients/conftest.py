"""Each test gets a study of its own, in the one Remit."""

import os
from collections.abc import Iterator
from pathlib import Path

import pytest
from harness import Study, environment

_isolated = environment()
os.environ.clear()
os.environ.update(_isolated)


@pytest.fixture
def study(tmp_path: Path) -> Iterator[Study]:
    with Study(tmp_path).served() as served:
        yield served
    # pytest shows this if the test has failed.
    print((tmp_path / "gate.log").read_text()[-3000:])
