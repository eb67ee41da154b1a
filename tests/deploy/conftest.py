import socket

import pytest

from prtkq_daemon.kafka.local_broker import LocalBroker


class UnstartedBroker(LocalBroker):
    """Until it starts, its port refuses connections and no other test can take it."""

    def __init__(self, folder, placeholder):
        placeholder.bind(("127.0.0.1", 0))
        self.port = placeholder.getsockname()[1]
        self._placeholder = placeholder
        super().__init__(folder, self.port)

    def start(self):
        self._placeholder.close()
        super().start()


@pytest.fixture
def unstarted_broker(tmp_path):
    with socket.socket() as placeholder:
        broker = UnstartedBroker(tmp_path / "broker", placeholder)
        yield broker
        broker.stop()
