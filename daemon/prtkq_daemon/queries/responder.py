"""From fetched queries to acknowledged replies. Those that come together travel together."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

from prtkq_daemon.kafka.publisher import Publisher
from prtkq_daemon.queries.answerer import Answerer
from prtkq_daemon.queries.call import Call
from prtkq_daemon.queries.searchers import Searchers

_MAX_IN_FLIGHT = 128
_MAX_SET_ASIDE = 1024


class Responder:
    """An error in publishing is raised from `tasks`."""

    def __init__(
        self,
        answerer: Answerer,
        threads: Executor,
        publisher: Publisher,
        results: str,
        tasks: asyncio.TaskGroup,
    ) -> None:
        self.in_flight = 0
        self._answerer = answerer
        self._searchers = Searchers(threads, answerer.answer, self._on_answered)
        self._publisher = publisher
        self._results = results
        self._tasks = tasks
        self._metrics = answerer.metrics
        self._set_aside = 0
        self._one_ended = asyncio.Event()

    async def room(self) -> int:
        """How many more it can take, once that is any."""
        while (room := _MAX_IN_FLIGHT + self._set_aside - self.in_flight) <= 0:
            self._one_ended.clear()
            await self._one_ended.wait()
        return room

    async def finish(self) -> None:
        while self.in_flight:
            self._one_ended.clear()
            await self._one_ended.wait()

    def close(self) -> None:
        self._searchers.close()

    def take(self, calls: Sequence[Call]) -> None:
        self.in_flight += len(calls)
        ready = []
        for call in calls:
            if self._answerer.can_answer(call):
                ready.append(call)
            else:
                # Out of the others' way, while there is room for that.
                call.is_set_aside = self._set_aside < _MAX_SET_ASIDE
                self._set_aside += call.is_set_aside
                self._tasks.create_task(self._answer_later(call))
        self._searchers.run(ready)

    async def _answer_later(self, call: Call) -> None:
        await self._answerer.wait_for_documents(call)
        self._searchers.run([call])

    def _on_answered(self, calls: list[Call]) -> None:
        now = time.monotonic()
        # By address, so that one which cannot be reached holds up no other.
        groups = defaultdict(list)
        for call in calls:
            self._metrics.query_duration.observe(now - call.taken_at)
            groups[call.address.topic, call.address.partition].append(call)
        for group in groups.values():
            replying = self._reply(group)
            try:
                self._tasks.create_task(replying)
            except RuntimeError:  # the session is ending, and the next will answer them again
                replying.close()

    async def _reply(self, calls: list[Call]) -> None:
        failures = await self._publisher.publish([call.parts for call in calls])
        for call, failure in zip(calls, failures, strict=True):
            if failure:
                call.address = replace(call.address, topic=self._results, partition=None)
                self._answerer.refuse(call, failure)
                # That is logged. If even the refusal cannot be sent, the other queries must go on.
                await self._publisher.publish([call.parts])
            self._end(call)

    def _end(self, call: Call) -> None:
        self._metrics.queries[call.status].inc()
        call.progress.finish(call.offset)
        self.in_flight -= 1
        self._set_aside -= call.is_set_aside
        self._one_ended.set()
