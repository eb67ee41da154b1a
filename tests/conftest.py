from pathlib import Path

import pytest

from prtkq_stream import Index


@pytest.fixture(scope="session")
def real_data():
    """A folder of public files that we may not redistribute."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public sample files are not beside this checkout")
    return folder


@pytest.fixture
def index(tmp_path):
    with Index.open(tmp_path / "test.idx", writable=True) as opened:
        yield opened
