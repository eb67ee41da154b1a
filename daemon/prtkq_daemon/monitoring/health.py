"""What /healthz and /readyz say."""

import time
from dataclasses import dataclass, field

_STUCK_SECONDS = 60
_SILENT_SECONDS = 4


@dataclass
class Health:
    """Written by the event loop, and read by the HTTP threads even if that loop hangs."""

    waiting_for: str | None = "the broker"
    stopping: bool = False
    loop_ran_at: float = field(default_factory=time.monotonic)
    broker_answered_at: float = field(default_factory=time.monotonic)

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
