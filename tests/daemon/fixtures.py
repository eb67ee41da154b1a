"""A broker and daemons as real processes. Import these into a conftest.py to use them.

Set PRTKQ_TEST_KAFKA=HOST:PORT to test against a broker of your own.
"""

import os
import uuid

import pytest

from prtkq_daemon.kafka.local_broker import LocalBroker
from tests.daemon.processes import Daemon


@pytest.fixture(scope="module")
def kafka(tmp_path_factory):
    """A broker's address. One per module, as the local broker slows down with all it holds."""
    if outside := os.environ.get("PRTKQ_TEST_KAFKA"):
        yield outside
    else:
        with LocalBroker(tmp_path_factory.mktemp("broker")) as broker:
            yield broker.address


def unique_prefix():
    return f"test-{uuid.uuid4().hex[:12]}"


@pytest.fixture
def prefix():
    """Topics that no other test uses."""
    return unique_prefix()


@pytest.fixture
def start_daemon(kafka, prefix, tmp_path):
    """Starts daemons on the test's topics, each with an index of its own."""
    daemons = []

    def start(*arguments, ready=True, env=None, kafka=kafka):
        folder = tmp_path / f"daemon{len(daemons)}"
        daemon = Daemon(folder, "--kafka", kafka, "--topic-prefix", prefix, *arguments, env=env)
        daemons.append(daemon)
        return daemon.start(ready=ready)

    yield start
    for daemon in daemons:
        daemon.kill()
        print(daemon.log)
