"""Gathers from the broker what `continuity` judges."""

import asyncio
from collections.abc import Mapping
from dataclasses import dataclass, replace

from aiokafka import TopicPartition

from prtkq_daemon.errors import MismatchError
from prtkq_daemon.ingest.continuity import Survey, departures
from prtkq_daemon.ingest.ledger import State
from prtkq_daemon.kafka.catalog import Catalog
from prtkq_daemon.kafka.cluster import partitions
from prtkq_daemon.protocol.message import Received, Witness


@dataclass(frozen=True, slots=True)
class Surveyor:
    catalog: Catalog
    state: State

    async def survey(self) -> Survey:
        topic, shard = self.state.topic, self.state.shard
        count = len(await self.catalog.partitions_of(topic))
        if shard.count > count:
            raise MismatchError(f"{topic} has {count} partitions: too few for {shard.count} shards")
        places = partitions(topic, shard.partitions(count))
        starts = by_number(await self.catalog.starts(places))
        ends = by_number(await self.catalog.ends(places))
        witnesses = await self._witnesses(starts, ends)
        survey = Survey(count, starts, ends, witnesses, topic_id=await self.catalog.topic_id(topic))
        if count != self.state.partition_count or not (departed := departures(self.state, survey)):
            return survey
        oldest = await self._messages_from({p: starts[p] for p in starts if starts[p] < ends[p]})
        if not self._is_the_same_topic(survey, oldest):
            return survey
        forks = {p: await self._fork(p, survey, oldest.get(p)) for p in departed}
        return replace(survey, forks=forks)

    async def _witnesses(
        self, starts: Mapping[int, int], ends: Mapping[int, int]
    ) -> dict[int, Witness]:
        offsets = {
            number: witness.offset
            for number, witness in self.state.witnesses.items()
            if number in starts and starts[number] <= witness.offset < ends[number]
        }
        found = await self._messages_from(offsets)
        return {p: Witness.of(found[p]) for p in found if found[p].offset == offsets[p]}

    async def _messages_from(self, offsets: Mapping[int, int]) -> dict[int, Received]:
        lookups = (self.catalog.message_from(self._place(p), offsets[p]) for p in offsets)
        return {message.partition: message for message in await asyncio.gather(*lookups) if message}

    def _is_the_same_topic(self, survey: Survey, oldest: Mapping[int, Received]) -> bool:
        """One made anew has another id, no message that was indexed, and none stamped earlier."""
        if survey.topic_id and survey.topic_id == self.state.topic_id:
            return True
        known = self.state.witnesses
        latest = max((witness.timestamp for witness in known.values()), default=-1)
        return any(known[p] == found for p, found in survey.witnesses.items()) or any(
            message.broker_stamped and message.timestamp <= latest for message in oldest.values()
        )

    async def _fork(self, number: int, survey: Survey, oldest: Received | None) -> int:
        witness = self.state.witnesses.get(number)
        if witness and survey.witnesses.get(number) == witness:
            return witness.offset + 1
        if not (witness and oldest and oldest.broker_stamped):
            return survey.starts[number]
        # Whatever came after the loss was stamped later than all that the index has.
        newer = await self.catalog.first_after(self._place(number), witness.timestamp)
        return min(witness.offset, survey.ends[number] if newer is None else newer)

    def _place(self, number: int) -> TopicPartition:
        return TopicPartition(self.state.topic, number)


def by_number(offsets: Mapping[TopicPartition, int]) -> dict[int, int]:
    return {place.partition: offset for place, offset in offsets.items()}
