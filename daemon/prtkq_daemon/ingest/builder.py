"""Turns messages into a sealed batch and the outbox owed for it. No I/O."""

import logging
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import TYPE_CHECKING

from prtkq_daemon.ingest.documents import document_in
from prtkq_daemon.ingest.outbox import pack_outbox
from prtkq_daemon.protocol import receipts
from prtkq_daemon.protocol.message import Outgoing, Received, decode_name
from prtkq_daemon.protocol.topics import Topics
from prtkq_daemon.protocol.watches import Watch, alert
from prtkq_stream.build.batch import Batch
from prtkq_stream.errors import DocumentError, PrtkqError
from prtkq_stream.search.standing import match_batch

if TYPE_CHECKING:
    from prtkq_stream.calibration.model import Calibration

_log = logging.getLogger(__name__)

_MAX_ALERT_BYTES = 16 * 2**20


class TooManyAlerts(Exception):
    """The alerts of these messages would take too much memory; build fewer at a time."""


class BuildFailed(Exception):
    """By a fault of ours, a lack of memory, or someone's signal."""


@dataclass(frozen=True, slots=True)
class Built:
    batch: Batch
    outbox: bytes
    statuses: Counter[str]
    alerts: int


Outcome = Built | TooManyAlerts | BuildFailed


@dataclass(frozen=True, slots=True)
class Builder:
    topics: Topics
    replica: str
    calibration: "Calibration | None" = None

    def build(self, messages: Sequence[Received], watches: Iterable[Watch]) -> Built:
        batch = Batch()
        added: dict[int, Received] = {}
        errors = [_apply(message, batch, added, self.calibration) for message in messages]
        batch.seal()
        return self._finish(batch, messages, errors, self._alerts(batch, added, watches))

    def reject(self, message: Received, error: PrtkqError) -> Built:
        return self._finish(Batch(), [message], [error], [])

    def _alerts(
        self, batch: Batch, added: dict[int, Received], watches: Iterable[Watch]
    ) -> list[Outgoing]:
        alerts, size = [], 0
        for watch in watches if added else ():
            doubts = []
            for position, result in match_batch(batch, watch.query).items():
                if not watch.applies_to(added[position]):
                    continue
                if result.total:
                    alerts.append(alert(self.topics.alerts, watch, added[position], result))
                    size += len(alerts[-1].value or b"")
                else:
                    doubts += result.warnings[:1]
            if doubts:
                others = f" (and {len(doubts) - 1:,} more)" * (len(doubts) > 1)
                _log.warning("the watch %r may miss answers: %s%s", watch.name, doubts[0], others)
            if size > _MAX_ALERT_BYTES and len(added) > 1:
                raise TooManyAlerts
        return alerts

    def _finish(
        self,
        batch: Batch,
        messages: Sequence[Received],
        errors: Sequence[PrtkqError | None],
        alerts: list[Outgoing],
    ) -> Built:
        topics, outcomes = self.topics, zip(messages, errors, strict=True)
        letters = [receipts.dead_letter(topics.dead_letters, m, e) for m, e in outcomes if e]
        owed = receipts.receipts(topics.receipts, messages, errors, self.replica)
        outbox = pack_outbox(chain(letters, alerts, owed))
        statuses = Counter(map(receipts.status_of, messages, errors))
        return Built(batch, outbox, statuses, len(alerts))


def _apply(
    message: Received, batch: Batch, added: dict[int, Received], calibration: "Calibration | None"
) -> DocumentError | None:
    try:
        name = decode_name(message.key, "document's id", DocumentError)
        if message.value is None:
            batch.delete(name)
        else:
            added[batch.add(document_in(name, message.value, calibration))] = message
    except DocumentError as error:
        # A traceback would keep the parser's tree alive.
        return DocumentError(str(error))
    return None
