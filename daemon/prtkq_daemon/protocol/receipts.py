"""What became of a document: its receipt and, if it was rejected, its dead letter."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from prtkq_daemon.protocol.encoding import JSON
from prtkq_daemon.protocol.message import MAX_NAME_BYTES, Outgoing, Received
from prtkq_stream.errors import PrtkqError

_MAX_REASON = 2000
_OWN_HEADERS = 5


@dataclass(frozen=True, slots=True)
class Receipt:
    document: str
    status: str
    """indexed, deleted or rejected; or sent, if the daemon was not waited for."""
    partition: int | None = None
    """None, as is the offset, if the message never reached the topic."""
    offset: int | None = None
    reason: str | None = None
    """Why it was rejected."""

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Self:
        reason = fields["error"]["message"] if "error" in fields else None
        return cls(
            fields["document"], fields["status"], fields["partition"], fields["offset"], reason
        )


def status_of(message: Received, error: PrtkqError | None) -> str:
    return "rejected" if error else "deleted" if message.value is None else "indexed"


def receipts(
    topic: str, messages: Sequence[Received], errors: Sequence[PrtkqError | None], replica: str
) -> Iterator[tuple[Any, ...]]:
    """The fields of an `Outgoing` for each. Making those would take as long as all the rest."""
    encode, headers = JSON.encode, JSON.headers
    for message, error in zip(messages, errors, strict=True):
        key = message.key and message.key[:MAX_NAME_BYTES]
        fields: dict[str, Any] = {
            "document": key.decode("utf-8", "replace") if key else "",
            "status": status_of(message, error),
            "partition": message.partition,
            "offset": message.offset,
            "replica": replica,
        }
        if error:
            fields["error"] = {"code": error.code, "message": _reason(error)}
        yield topic, key, encode(fields), headers, None


def dead_letter(topic: str, message: Received, error: PrtkqError) -> Outgoing:
    ours = {
        "prtkq_topic": message.topic,
        "prtkq_partition": message.partition,
        "prtkq_offset": message.offset,
        "prtkq_code": error.code,
        "prtkq_reason": _reason(error),
    }
    headers = [*message.headers, *((name, str(value).encode()) for name, value in ours.items())]
    return Outgoing(topic, message.key, message.value, headers)


def origin_and_reason(letter: Outgoing) -> dict[str, str]:
    ours = letter.headers[-_OWN_HEADERS:]
    return {name.removeprefix("prtkq_"): (value or b"").decode() for name, value in ours}


def without_content(letter: Outgoing) -> Outgoing:
    """For a dead letter that its topic finds too large. The origin still says where to look."""
    headers = [*letter.headers[-_OWN_HEADERS:], ("prtkq_omitted", b"true")]
    return Outgoing(letter.topic, letter.key and letter.key[:MAX_NAME_BYTES], b"", headers)


def _reason(error: PrtkqError) -> str:
    return str(error)[:_MAX_REASON].encode(errors="backslashreplace").decode()
