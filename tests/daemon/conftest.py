import pytest

from prtkq_daemon import Client
from tests.daemon.fixtures import (  # noqa: F401
    kafka,
    lasting_kafka,
    own_broker,
    prefix,
    start_daemon,
    start_kafka,
    unique_prefix,
)
from tests.daemon.processes import PATIENCE, Daemon
from tests.daemon.wire import Wire


@pytest.fixture
def wire(kafka, prefix):  # noqa: F811
    with Wire(kafka, prefix) as wire:
        yield wire


@pytest.fixture
def connect(kafka, prefix):  # noqa: F811
    return lambda timeout=PATIENCE: Client(kafka, prefix=prefix, timeout=timeout)


@pytest.fixture(scope="module")
def shared(kafka, tmp_path_factory):  # noqa: F811
    """A wire to one daemon, `shared.daemon`, that a module's tests use in turn."""
    name = unique_prefix()
    daemon = Daemon(tmp_path_factory.mktemp("daemon"), "--kafka", kafka, "--topic-prefix", name)
    with daemon, Wire(kafka, name) as wire:
        wire.daemon = daemon
        wire.flags = ("--kafka", kafka, "--topic-prefix", name, "--timeout", PATIENCE)
        yield wire


@pytest.fixture
async def client(shared):
    async with Client(shared.kafka, prefix=shared.prefix, timeout=PATIENCE) as client:
        yield client
