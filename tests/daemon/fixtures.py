"""A broker and daemons as real processes. Import these into a conftest.py to use them.

The broker is the local one, unless PRTKQ_TEST_KAFKA is `apache`, to start Apache Kafka, or the
HOST:PORT of a broker of your own.
"""

import os
import uuid
from contextlib import ExitStack

import pytest

from prtkq_daemon.kafka.local_broker import LocalBroker
from tests.cluster.apache import ApacheKafka
from tests.daemon.processes import Daemon

_CHOSEN = os.environ.get("PRTKQ_TEST_KAFKA")
ON_APACHE = _CHOSEN == "apache"

needs_apache = pytest.mark.skipif(not ON_APACHE, reason="needs Apache Kafka: make test-kafka")


@pytest.fixture(scope="session")
def lasting_kafka(tmp_path_factory):
    """The address of a broker that serves the whole run, unless the local one was chosen."""
    if ON_APACHE:
        with ApacheKafka(tmp_path_factory.mktemp("kafka")) as cluster:
            yield cluster.address
    else:
        yield _CHOSEN


@pytest.fixture(scope="module")
def kafka(lasting_kafka, tmp_path_factory):
    """A broker's address. The local broker slows down with all it holds, so each module has one."""
    if lasting_kafka:
        yield lasting_kafka
    else:
        with LocalBroker(tmp_path_factory.mktemp("broker")) as broker:
            yield broker.address


@pytest.fixture
def own_broker(tmp_path):
    """For tests that stop it."""
    with (ApacheKafka if ON_APACHE else LocalBroker)(tmp_path / "broker") as broker:
        yield broker


@pytest.fixture
def start_kafka(tmp_path_factory):
    """Starts an `ApacheKafka` for one test, which must be marked `needs_apache`."""
    with ExitStack() as stack:
        yield lambda *arguments, **options: stack.enter_context(
            ApacheKafka(tmp_path_factory.mktemp("kafka"), *arguments, **options)
        )


def unique_prefix():
    return f"test-{uuid.uuid4().hex[:12]}"


@pytest.fixture
def prefix():
    """Topics that no other test uses."""
    return unique_prefix()


@pytest.fixture
def start_daemon(request, prefix, tmp_path):
    """Starts daemons on the test's topics, each with an index of its own."""
    daemons = []

    def start(*arguments, ready=True, env=None, kafka=None):
        kafka = kafka or request.getfixturevalue("kafka")
        folder = tmp_path / f"daemon{len(daemons)}"
        daemon = Daemon(folder, "--kafka", kafka, "--topic-prefix", prefix, *arguments, env=env)
        daemons.append(daemon)
        return daemon.start(ready=ready)

    yield start
    for daemon in daemons:
        daemon.kill()
        print(daemon.log)
