"""Creates topics, with as many copies as the cluster is meant to hold."""

import asyncio
import logging
import time
from collections.abc import Sequence
from contextlib import closing
from typing import Any

from aiokafka.errors import InvalidReplicationFactorError, TopicAlreadyExistsError
from aiokafka.protocol.admin import CreateTopicsRequest

from prtkq_daemon.deadlines import within
from prtkq_daemon.errors import BrokerError, RefusalError
from prtkq_daemon.kafka.brokers import Address, Brokers
from prtkq_daemon.kafka.configs import broker_settings_request, settings_in
from prtkq_daemon.kafka.mends.connection import Connection
from prtkq_daemon.kafka.plan import TopicPlan
from prtkq_daemon.kafka.refusals import error_for, is_final

_log = logging.getLogger(__name__)

_COPIES = 3
_ANSWER_SECONDS = 10
# How long the brokers of a new cluster are given to join it.
_JOINING_SECONDS = 10
_OWN_FACTORS = ("default.replication.factor", "offsets.topic.replication.factor")

_Refusals = dict[str, Exception]


async def create_topics(brokers: Brokers, plan: TopicPlan, topics: Sequence[str]) -> None:
    node, link = await _controller(brokers, topics)
    with closing(link):
        choices = [plan.copies] if plan.copies else await _choices_of_copies(link, node)
        give_up_at = time.monotonic() + _JOINING_SECONDS
        while _lacks_brokers(refusals := await _create_with_the_most(link, plan, topics, choices)):
            if time.monotonic() > give_up_at:
                break
            await asyncio.sleep(0.5)
    for topic, error in refusals.items():
        kind = RefusalError if is_final(error) or _lacks_brokers(refusals) else BrokerError
        raise kind(
            f"the topic {topic} is missing, and the broker refuses to create it: {error}; "
            "create it, or see --topic-config and --replication-factor"
        )


async def _controller(brokers: Brokers, topics: Sequence[str]) -> tuple[int, Connection]:
    """Under KRaft this is any broker, which passes the request on."""
    metadata = await brokers.metadata(topics)
    for node, host, port, *_ in metadata.brokers:
        if node == metadata.controller_id:
            if link := await brokers.connect(address := Address(host, port)):
                return node, link
            raise BrokerError(f"cannot connect to {address}: {brokers.unreachable.get(address)}")
    raise BrokerError("the cluster has no controller")


async def _choices_of_copies(link: Connection, node: int) -> list[int]:
    """Most first. Kafka places copies on brokers that are down too, so the living are no guide.

    A broker that has yet to join is unknown to it. The cluster's own factors say to wait for one.
    """
    response = await within(_ANSWER_SECONDS, link.send(broker_settings_request(node, _OWN_FACTORS)))
    settings = settings_in(response).get(str(node), {})
    default, offsets = (int(settings.get(key, 1)) for key in _OWN_FACTORS)
    return list(range(max(_COPIES, default), max(default, min(offsets, _COPIES)) - 1, -1))


async def _create_with_the_most(
    link: Connection, plan: TopicPlan, topics: Sequence[str], choices: Sequence[int]
) -> _Refusals:
    for copies in choices:
        # A trial first, so that a refused setting leaves no topics behind that lack its remedy.
        refusals = await _request(link, plan, topics, copies, validate_only=True)
        if not refusals:
            refusals = await _request(link, plan, topics, copies, validate_only=False)
        if not _lacks_brokers(refusals):
            break
    if not refusals:
        _log.info("created topics", extra={"topics": list(topics), "copies": copies})
    return refusals


async def _request(
    link: Connection, plan: TopicPlan, topics: Sequence[str], copies: int, validate_only: bool
) -> _Refusals:
    wanted: list[Any] = [
        (name, plan.partitions(name), copies, [], list(plan.configuration(name, copies).items()))
        for name in topics
    ]
    request = CreateTopicsRequest(wanted, _ANSWER_SECONDS * 1000, validate_only)
    response = await within(_ANSWER_SECONDS + 1, link.send(request))
    return {
        topic: error_for(code, *words)
        for topic, code, *words in response.topic_errors
        if code not in (0, TopicAlreadyExistsError.errno)
    }


def _lacks_brokers(refusals: _Refusals) -> bool:
    return any(isinstance(error, InvalidReplicationFactorError) for error in refusals.values())
