"""One query, on its way from the topic to its reply."""

from collections.abc import Sequence
from dataclasses import dataclass

from prtkq_daemon.protocol.message import Outgoing
from prtkq_daemon.protocol.replies import ReplyAddress
from prtkq_daemon.protocol.requests import Request
from prtkq_daemon.queries.progress import Progress
from prtkq_stream.errors import PrtkqError


@dataclass(slots=True)
class Call:
    progress: Progress
    offset: int
    taken_at: float
    address: ReplyAddress
    request: Request | PrtkqError
    """Or why it is refused."""
    is_set_aside: bool = False
    """Whether it waits, or has waited, for documents in a slot of its own."""
    status: str = ""
    """To count it under."""
    parts: Sequence[Outgoing] = ()
