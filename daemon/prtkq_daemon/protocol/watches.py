"""Standing queries, which documents they apply to, and their alerts."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from prtkq_daemon.protocol.encoding import JSON, decode_query, encode_query, is_offset
from prtkq_daemon.protocol.message import PART_BYTES, Outgoing, Received, decode_name
from prtkq_daemon.protocol.replies import runs_that_fit
from prtkq_stream import Query, Result
from prtkq_stream.errors import QueryError

_CLOCK_SKEW_MS = 60_000


@dataclass(frozen=True, slots=True)
class Watch:
    name: str
    query: Query
    since: Sequence[int] | None
    """For each partition of the documents topic, its end when the watch was made."""
    timestamp: int

    def began_before(self, alert: "Alert") -> bool:
        """If not, the alert is of an earlier watch of this name."""
        since = self.since or ()
        return alert.partition >= len(since) or alert.offset >= since[alert.partition]

    def applies_to(self, document: Received) -> bool:
        """Rests on the two messages alone, so that a replay or a rebuild decides alike."""
        if self.since is None or document.partition >= len(self.since):
            return document.timestamp >= self.timestamp
        if document.offset >= self.since[document.partition]:
            return True
        # A recreated topic counts from 0 again, which must not silence the watch.
        return document.broker_stamped and document.timestamp > self.timestamp + _CLOCK_SKEW_MS


def encode_watch(query: Query, since: Sequence[int]) -> bytes:
    return encode_query(query.to_dict() | {"since": since})


def apply_watch(watches: dict[str, Watch], message: Received) -> None:
    """Add, replace or remove one. A QueryError leaves `watches` as it was."""
    name = decode_name(message.key, "watch's name", QueryError)
    if message.value is None:
        watches.pop(name, None)
        return
    fields = decode_query(message.value)
    since = fields.get("since")
    if since is not None and not (isinstance(since, list) and all(map(is_offset, since))):
        raise QueryError("since must list one offset for each partition of the documents topic")
    watches[name] = Watch(name, Query.from_dict(fields), since, message.timestamp)


@dataclass(frozen=True, slots=True)
class Alert:
    id: str
    """The same each time this alert is repeated."""
    watch: str
    document: str
    partition: int
    offset: int
    result: Result

    def to_dict(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in self.__slots__ if name != "result"}
        return own | self.result.to_dict()

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Self:
        own = {name: fields[name] for name in cls.__slots__ if name != "result"}
        return cls(**own, result=Result.from_dict(fields))


def alert(topic: str, watch: Watch, document: Received, result: Result) -> Outgoing:
    place = (document.partition, document.offset)
    identity = JSON.encode([watch.name, watch.timestamp, *place, document.timestamp])
    alert_id = hashlib.sha256(identity).hexdigest()[:32]
    fields = Alert(alert_id, watch.name, (document.key or b"").decode(), *place, result).to_dict()
    fields["applied"] = watch.query.extensions()
    value = JSON.encode(fields)
    if len(value) > PART_BYTES:
        best = next(runs_that_fit(fields["answers"], JSON))
        fits = len(JSON.encode(best)) <= PART_BYTES + 1
        value = JSON.encode(fields | {"answers": best if fits else []})
    return Outgoing(topic, watch.name.encode(), value, JSON.headers)
