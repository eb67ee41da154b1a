"""What /healthz and /readyz say."""

import time
from dataclasses import dataclass, field

_STUCK_SECONDS = 60
_SILENT_SECONDS = 4
_PAUSE_SECONDS = 5


@dataclass
class Health:
    """Written by the event loop, and read by the HTTP threads even if that loop hangs."""

    waiting_for: str | None = "the broker"
    stopping: bool = False
    loop_ran_at: float = field(default_factory=time.monotonic)
    broker_answered_at: float = field(default_factory=time.monotonic)
    ingest_reached_at: float = field(default_factory=time.monotonic)
    """When every partition that ingestion needs was last within reach."""
    ingest_moved_at: float = field(default_factory=time.monotonic)
    """When it last finished a batch, or had none to do."""

    def ingest_stalled_seconds(self) -> float:
        seconds = time.monotonic() - min(self.ingest_reached_at, self.ingest_moved_at)
        return seconds if seconds > _PAUSE_SECONDS else 0

    def why_unhealthy(self) -> str | None:
        stuck = time.monotonic() - self.loop_ran_at > _STUCK_SECONDS
        return "the event loop is stuck" if stuck else None

    def why_not_ready(self) -> str | None:
        if self.stopping:
            return "stopping"
        if self.waiting_for:
            return f"waiting for {self.waiting_for}"
        silent = time.monotonic() - self.broker_answered_at > _SILENT_SECONDS
        return "waiting for the broker" if silent else None
