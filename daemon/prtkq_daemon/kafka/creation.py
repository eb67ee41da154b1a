"""Creates topics, with as many copies as the cluster is meant to hold."""

import asyncio
import logging
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass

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


class _TooFewBrokers(RefusalError):
    pass


async def create_topics(brokers: Brokers, plan: TopicPlan, topics: Sequence[str]) -> list[str]:
    """Return those that nobody else has created meanwhile."""
    node, link = await _controller(brokers, topics)
    with closing(link):
        order = _Order(link, plan, topics)
        copies = await order.most_copies(
            [plan.copies] if plan.copies else await _choices_of_copies(link, node)
        )
        created = await order.place(copies, as_a_trial=False)
    if created:
        _log.info("created topics", extra={"topics": created, "copies": copies})
    return created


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


@dataclass(frozen=True, slots=True)
class _Order:
    link: Connection
    plan: TopicPlan
    topics: Sequence[str]

    async def most_copies(self, choices: Sequence[int]) -> int:
        """Found by trials, so that a refused setting leaves no topics that lack its remedy."""
        give_up_at = time.monotonic() + _JOINING_SECONDS
        while True:
            for copies in choices:
                try:
                    await self.place(copies, as_a_trial=True)
                except _TooFewBrokers:
                    if copies == choices[-1] and time.monotonic() > give_up_at:
                        raise
                else:
                    return copies
            await asyncio.sleep(0.5)

    async def place(self, copies: int, as_a_trial: bool) -> list[str]:
        wanted = [self._wanted(topic, copies) for topic in self.topics]
        request = CreateTopicsRequest(wanted, _ANSWER_SECONDS * 1000, as_a_trial)
        outcomes = (await within(_ANSWER_SECONDS + 1, self.link.send(request))).topic_errors
        for topic, code, *words in outcomes:
            if code not in (0, TopicAlreadyExistsError.errno):
                raise _failure(topic, error_for(code, *words))
        return sorted(topic for topic, code, *_ in outcomes if not code)

    def _wanted(self, topic: str, copies: int) -> tuple[object, ...]:
        settings = list(self.plan.configuration(topic, copies).items())
        return topic, self.plan.partitions(topic), copies, [], settings


def _failure(topic: str, error: Exception) -> BrokerError:
    lacks_brokers = isinstance(error, InvalidReplicationFactorError)
    kind = _TooFewBrokers if lacks_brokers else RefusalError if is_final(error) else BrokerError
    return kind(
        f"the topic {topic} is missing, and the broker refuses to create it ({error}); "
        "create it yourself, or see --topic-config and --replication-factor"
    )
