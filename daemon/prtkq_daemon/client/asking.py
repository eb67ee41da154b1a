"""Sends one request and waits for every shard's reply."""

import asyncio
import uuid

from aiokafka import AIOKafkaProducer, ConsumerRecord

from prtkq_daemon import errors as daemon_errors
from prtkq_daemon.client.listener import Listener
from prtkq_daemon.protocol.encoding import JSON, encode_query
from prtkq_daemon.protocol.replies import Fields, Replies
from prtkq_daemon.protocol.requests import Request
from prtkq_stream import Query, errors

_ERRORS = {
    kind.code: kind
    for kind in (
        errors.QueryError,
        errors.NotFoundError,
        errors.DeadlineError,
        errors.StoreError,
        daemon_errors.UndeliverableError,
        daemon_errors.InternalError,
    )
}


async def ask(
    request: Request, producer: AIOKafkaProducer, topic: str, results: Listener, seconds: float
) -> list[Fields]:
    """Return the replies that are no error. Raise if any shard fails or stays silent."""
    query_id = uuid.uuid4().hex
    value = encode_query(request.to_dict() | {"id": query_id})
    replies = Replies()
    done: asyncio.Future[list[Fields]] = asyncio.get_running_loop().create_future()

    def on_reply(record: ConsumerRecord) -> None:
        part = JSON.decode(record.value)
        whole = [part] if _settles(part) else replies.add(part)
        if whole and not done.done():
            done.set_result(whole)

    sent = False
    with results.handling(on_reply, query_id.encode()):
        try:
            async with asyncio.timeout(seconds):
                await producer.send_and_wait(topic, value, query_id.encode())
                sent = True
                return _applying(request.query, _successes(await done))
        except TimeoutError:
            if not sent:
                raise
            raise daemon_errors.NoReplyError(_silence(replies, seconds) + results.trouble) from None


def _settles(part: Fields) -> bool:
    """Whether the other shards' replies no longer matter."""
    return "explanation" in part or _failed(part)


def _failed(reply: Fields) -> bool:
    return "error" in reply and reply["error"]["code"] != daemon_errors.OtherShardError.code


def _successes(replies: list[Fields]) -> list[Fields]:
    for reply in filter(_failed, replies):
        kind = _ERRORS.get(reply["error"]["code"], errors.PrtkqError)
        blame = reply["shards"] > 1 and kind not in (errors.QueryError, errors.NotFoundError)
        source = f"shard {reply['shard']}/{reply['shards']}: " if blame else ""
        raise kind(source + reply["error"]["message"])
    return [reply for reply in replies if "error" not in reply]


def _applying(query: Query, replies: list[Fields]) -> list[Fields]:
    for reply in replies:
        shard = f" of shard {reply['shard']}/{reply['shards']}" * (reply["shards"] > 1)
        check_applied(query, reply, f"the daemon{shard}")
    return replies


def check_applied(query: Query, response: Fields, daemon: str) -> None:
    """An older daemon ignores the options it does not know, and so answers another question."""
    if ignored := [name for name in query.extensions() if name not in response.get("applied", ())]:
        raise errors.QueryError(f"{daemon} is too old to know {' and '.join(ignored)}; upgrade it")


def _silence(replies: Replies, seconds: float) -> str:
    if missing := replies.missing():
        names = " and ".join(f"shard {shard}" for shard in missing)
        return f"{names} did not answer within {seconds:g} s, so the result would be incomplete"
    return f"no daemon answered within {seconds:g} s; is `prtkq serve` running and ready?"
