import pytest

from tests.cluster.secured import SecuredKafka
from tests.daemon.fixtures import (  # noqa: F401
    kafka,
    lasting_kafka,
    prefix,
    start_daemon,
    start_kafka,
)


@pytest.fixture(scope="session")
def secured(tmp_path_factory):
    with SecuredKafka(tmp_path_factory.mktemp("secured")) as cluster:
        yield cluster
