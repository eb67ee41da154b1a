"""Which topics exist, how they are set up, and where they begin and end."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Collection, Iterable, Mapping
from contextlib import asynccontextmanager, suppress
from typing import NamedTuple, Self

from aiokafka import TopicPartition
from aiokafka.errors import TopicAuthorizationFailedError

from prtkq_daemon.deadlines import within
from prtkq_daemon.errors import BrokerError, RefusalError
from prtkq_daemon.kafka.cluster import Connections
from prtkq_daemon.kafka.creation import create_topics
from prtkq_daemon.kafka.mends.consumer import Consumer
from prtkq_daemon.kafka.mends.topic_id import TopicIdRequest, topic_id_in
from prtkq_daemon.kafka.plan import TopicPlan
from prtkq_daemon.kafka.refusals import error_for
from prtkq_daemon.protocol.message import Received

_NO_LEADER = -1
_GLANCE_SECONDS = 2


class Layout(NamedTuple):
    """Of one topic."""

    error_code: int
    leaders: Mapping[TopicPartition, int]
    copies: int

    def check_access(self, topic: str) -> None:
        if self.error_code == TopicAuthorizationFailedError.errno:
            raise RefusalError(f"the topic {topic}: {error_for(self.error_code)}")


class Catalog:
    def __init__(self, connections: Connections, probe: Consumer) -> None:
        self._connections = connections
        self._brokers = connections.brokers
        self._probe = probe

    @classmethod
    async def open(cls, connections: Connections) -> Self:
        """Raises why the cluster cannot be reached, if it cannot."""
        return cls(connections, await connections.consumer())

    async def layouts(self, topics: Iterable[str]) -> dict[str, Layout]:
        return {
            topic: Layout(
                code,
                {TopicPartition(topic, p[1]): p[2] for p in sorted(parts, key=lambda p: p[1])},
                min((len(p[3]) for p in parts), default=0),
            )
            for code, topic, _, parts in (await self._brokers.metadata(topics)).topics
        }

    async def present(self, topics: Iterable[str]) -> dict[str, Layout]:
        """Raises if any is missing, or closed to us."""
        layouts = await self.layouts(topics)
        for topic, layout in layouts.items():
            layout.check_access(topic)
            if layout.error_code:
                raise BrokerError(f"the topic {topic}: {error_for(layout.error_code)}")
        return layouts

    async def partitions_of(self, topic: str) -> list[TopicPartition]:
        return list((await self.present([topic]))[topic].leaders)

    async def topic_id(self, topic: str) -> str | None:
        return topic_id_in(await self._brokers.ask(TopicIdRequest(topic)))

    async def create_missing_topics(self, plan: TopicPlan | None = None) -> list[str]:
        """Return their names."""
        plan = plan or TopicPlan(self._connections.cluster.topics)
        if not (missing := await self._missing(plan.topics.names)):
            return []
        created = await create_topics(self._brokers, plan, missing)
        async with asyncio.timeout(self._connections.patience):
            while await self._missing(missing):  # noqa: ASYNC110
                await asyncio.sleep(0.05)
        return created

    async def starts(self, places: Collection[TopicPartition]) -> dict[TopicPartition, int]:
        async with self._patiently(places):
            return dict(await self._probe.beginning_offsets(list(places)))

    async def ends(self, places: Collection[TopicPartition]) -> dict[TopicPartition, int]:
        async with self._patiently(places):
            return dict(await self._probe.end_offsets(list(places)))

    async def ends_in_reach(
        self, leaders: Mapping[TopicPartition, int]
    ) -> dict[TopicPartition, int]:
        """Without the partitions whose leaders do not answer promptly."""
        by_leader = defaultdict(list)
        for place, leader in leaders.items():
            if leader != _NO_LEADER:
                by_leader[leader].append(place)
        ends: dict[TopicPartition, int] = {}

        async def ask(places: list[TopicPartition]) -> None:
            with suppress(TimeoutError):
                ends.update(await within(_GLANCE_SECONDS, self._probe.end_offsets(places)))

        await asyncio.gather(*map(ask, by_leader.values()))
        return ends

    async def message_from(self, place: TopicPartition, offset: int) -> Received | None:
        """The first at or after `offset`, if there is one nearby."""
        async with self._patiently([place]):
            return await self._probe.peek(place, offset)

    async def first_after(self, place: TopicPartition, timestamp: int) -> int | None:
        """The offset of the first message with a later timestamp."""
        async with self._patiently([place]):
            found = (await self._probe.offsets_for_times({place: timestamp + 1}))[place]
        return found.offset if found else None

    def why_leaderless(self, layouts: Iterable[Layout]) -> str | None:
        unled = (layout.leaders for layout in layouts if _NO_LEADER in layout.leaders.values())
        return next(map(self.why_out_of_reach, unled), None)

    def why_out_of_reach(self, leaders: Mapping[TopicPartition, int]) -> str:
        if leaderless := [place for place, leader in leaders.items() if leader == _NO_LEADER]:
            return f"no leader for {_naming(leaderless)}"
        causes = "".join(
            f"; {address}: {why}" for address, why in self._brokers.unreachable.items()
        )
        return f"no answer in time from the leader of {_naming(list(leaders))}{causes}"

    async def _missing(self, topics: Iterable[str]) -> list[str]:
        layouts = await self.layouts(topics)
        for topic, layout in layouts.items():
            layout.check_access(topic)
        return [topic for topic, layout in layouts.items() if not layout.leaders]

    @asynccontextmanager
    async def _patiently(self, places: Collection[TopicPartition]) -> AsyncIterator[None]:
        try:
            async with asyncio.timeout(self._connections.patience):
                yield
        except TimeoutError:
            layouts = await within(_GLANCE_SECONDS, self.present({p.topic for p in places}))
            leaders = {p: layouts[p.topic].leaders.get(p, _NO_LEADER) for p in places}
            raise BrokerError(self.why_out_of_reach(leaders)) from None


def _naming(places: list[TopicPartition]) -> str:
    numbers = ", ".join(str(place.partition) for place in places)
    return f"{places[0].topic}, partition{'s' * (len(places) > 1)} {numbers}"
