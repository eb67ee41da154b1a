"""prtkq-stream over Kafka: the daemon, and an asyncio client for it."""

from typing import TYPE_CHECKING

from prtkq_daemon.errors import BrokerError, NoReplyError
from prtkq_daemon.kafka.security import Security
from prtkq_daemon.protocol.receipts import Receipt
from prtkq_daemon.protocol.watches import Alert

if TYPE_CHECKING:
    from prtkq_daemon.client.client import Client
else:

    def __getattr__(name: str) -> type:
        # A worker process starts in half the time without aiokafka.
        if name != "Client":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from prtkq_daemon.client.client import Client

        return Client


__all__ = ["Alert", "BrokerError", "Client", "NoReplyError", "Receipt", "Security"]
