"""What `prtkq serve` is told, apart from how to reach the cluster."""

import hashlib
import re
import socket
from dataclasses import dataclass
from pathlib import Path

from prtkq_daemon.kafka.plan import TopicPlan
from prtkq_daemon.monitoring.logs import LogStyle
from prtkq_daemon.protocol.shard import Shard


@dataclass(frozen=True, slots=True)
class Settings:
    index_path: Path
    shard: Shard
    replica: str
    metrics_host: str
    metrics_port: int
    reply_topics: tuple[str, ...]
    query_timeout: float
    max_reply_mb: int
    calibration: Path | None
    workers: int
    cache_mb: int
    max_query_age: float
    topic_plan: TopicPlan
    accept_loss: bool
    logs: LogStyle


def default_replica(index_path: Path) -> str:
    """The same over restarts, and different for each daemon.

    A name kept inside the index would not do: a backup would hand it to a second replica.
    """
    host = re.sub(r"[^A-Za-z0-9.-]", "-", socket.gethostname())[:64]
    return f"{host}-{hashlib.sha256(bytes(index_path.resolve())).hexdigest()[:8]}"
