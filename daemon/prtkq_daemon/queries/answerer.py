"""From one query message to the parts of its reply. Nothing a caller sends makes this raise."""

import logging
import time
from dataclasses import dataclass

from prtkq_daemon.deadlines import within
from prtkq_daemon.errors import InternalError, OtherShardError
from prtkq_daemon.ingest.ledger import Ledger
from prtkq_daemon.monitoring.metrics import Metrics
from prtkq_daemon.protocol.message import Outgoing
from prtkq_daemon.protocol.replies import Fields, ReplyAddress, encode_reply
from prtkq_daemon.protocol.requests import Request
from prtkq_daemon.protocol.shard import Shard
from prtkq_daemon.queries.call import Call
from prtkq_stream import Index, Query
from prtkq_stream.errors import DeadlineError, NotFoundError, PrtkqError, QueryError, ReplySizeError
from prtkq_stream.query import Target
from prtkq_stream.result import error_to_dict

_log = logging.getLogger(__name__)

_STATUSES: dict[type[PrtkqError], str] = {
    OtherShardError: "ok",
    QueryError: "invalid",
    ReplySizeError: "invalid",
    NotFoundError: "invalid",
    DeadlineError: "timeout",
}


@dataclass(frozen=True, slots=True)
class Answerer:
    index: Index
    ledger: Ledger
    shard: Shard
    timeout: float
    metrics: Metrics
    max_reply_bytes: int
    calibration: str | None
    """Its fingerprint."""

    def can_answer(self, call: Call) -> bool:
        """Whether the index has the documents that it names in `after`."""
        request = call.request
        return (
            isinstance(request, PrtkqError) or not request.after or self.ledger.holds(request.after)
        )

    async def wait_for_documents(self, call: Call) -> None:
        assert isinstance(call.request, Request)
        try:
            await within(self.timeout, self.ledger.wait_for(call.request.after))
        except TimeoutError:
            call.request = DeadlineError("the documents named in `after` were not indexed in time")

    def answer(self, call: Call) -> None:
        """Fill in its status and parts. For any thread."""
        if isinstance(call.request, PrtkqError):
            self.refuse(call, call.request)
            return
        try:
            call.parts = self._reply(call.address, call.request, call.taken_at + self.timeout)
            call.status = "ok"
        except PrtkqError as error:
            self.refuse(call, error)
        except Exception:
            _log.exception("a query failed", extra={"query_id": call.address.id})
            self.refuse(call, InternalError("the daemon failed; its log says why"))

    def refuse(self, call: Call, error: PrtkqError) -> None:
        if isinstance(error, DeadlineError):
            error = DeadlineError(f"{error} (--query-timeout {self.timeout:g})")
        call.status = _STATUSES.get(type(error), "error")
        level = logging.WARNING if call.status in ("timeout", "error") else logging.DEBUG
        _log.log(level, "refused a query", extra={"query_id": call.address.id, "cause": str(error)})
        call.parts = encode_reply(error_to_dict(error), call.address, self.shard)

    def _reply(self, address: ReplyAddress, request: Request, deadline: float) -> list[Outgoing]:
        remaining = deadline - time.monotonic()
        if remaining <= 0:
            raise DeadlineError("the query ran out of time while waiting its turn")
        if request.explain:
            body = self._explain(request.query, request.explain, remaining)
        else:
            result = self.index.search(request.query, remaining, max_bytes=self.max_reply_bytes)
            self.metrics.count_nodes(result.stats)
            body = result.to_dict()
        if applied := request.query.extensions():
            body["applied"] = applied
        if self.calibration:
            body["calibration"] = self.calibration
        parts = encode_reply(body, address, self.shard)
        if sum(len(part.value or b"") for part in parts) > self.max_reply_bytes:
            raise ReplySizeError(self.max_reply_bytes)
        return parts

    def _explain(self, query: Query, target: Target, timeout: float) -> Fields:
        if self.shard.count > 1 and target.document not in self.index:
            raise OtherShardError(f"shard {self.shard} has no document {target.document!r}")
        explanation = self.index.explain(
            document=target.document, element=target.element, timeout=timeout, **query.to_dict()
        )
        return explanation.to_dict()
