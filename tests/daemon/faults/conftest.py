import pytest

from tests.daemon.faults.admin import Admin


@pytest.fixture
def admin(kafka, prefix):
    return Admin(kafka, prefix)
