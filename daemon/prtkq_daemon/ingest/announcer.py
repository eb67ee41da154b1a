"""Publishes an outbox."""

import logging
from itertools import groupby
from operator import attrgetter

from prtkq_daemon.errors import UndeliverableError
from prtkq_daemon.ingest.outbox import unpack_outbox
from prtkq_daemon.kafka.cluster import MAX_REQUEST_BYTES
from prtkq_daemon.kafka.publisher import Publisher
from prtkq_daemon.protocol.message import Outgoing
from prtkq_daemon.protocol.receipts import origin_and_reason, without_content
from prtkq_daemon.protocol.topics import Topics

_log = logging.getLogger(__name__)

_FRAMING_BYTES = 10


async def publish_outbox(outbox: bytes, publisher: Publisher, topics: Topics) -> None:
    """A topic at a time, so that whoever has a document's receipt can find its alerts."""
    for topic, messages in groupby(unpack_outbox(outbox), attrgetter("topic")):
        if topic == topics.dead_letters:
            for letter in messages:  # one by one, as any may be too large
                await publish_dead_letter(letter, publisher)
        else:
            await publisher.publish_all(topic, messages)


async def publish_dead_letter(letter: Outgoing, publisher: Publisher) -> None:
    _log.warning("rejected a message", extra=origin_and_reason(letter))
    if not _fits_a_request(letter):
        letter = without_content(letter)
    try:
        await publisher.publish_all(letter.topic, [letter])
    except UndeliverableError:
        await publisher.publish_all(letter.topic, [without_content(letter)])


def _fits_a_request(letter: Outgoing) -> bool:
    """A broker does not refuse a larger one: it hangs up. The original may have been compressed."""
    fields = [letter.key, letter.value, *(value for _, value in letter.headers)]
    names = sum(len(name.encode()) + _FRAMING_BYTES for name, _ in letter.headers)
    return names + sum(len(field or b"") for field in fields) < MAX_REQUEST_BYTES - 2**20
