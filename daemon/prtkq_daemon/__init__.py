"""prtkq-stream over Kafka: the daemon, and an asyncio client for it."""

from prtkq_daemon.client.client import Client
from prtkq_daemon.errors import BrokerError, NoReplyError
from prtkq_daemon.kafka.security import Security
from prtkq_daemon.protocol.receipts import Receipt
from prtkq_daemon.protocol.watches import Alert

__all__ = ["Alert", "BrokerError", "Client", "NoReplyError", "Receipt", "Security"]
