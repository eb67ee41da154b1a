"""Keeps the topics in being, and warns of settings that weaken a guarantee."""

import asyncio
import logging
from collections.abc import Iterator

from prtkq_daemon.kafka.catalog import Catalog
from prtkq_daemon.kafka.cluster import Connections
from prtkq_daemon.kafka.configs import Settings, topic_settings
from prtkq_daemon.kafka.plan import TopicPlan

_log = logging.getLogger(__name__)


class TopicKeeper:
    def __init__(self, plan: TopicPlan, existed: bool) -> None:
        """`existed` says whether the topics are known to have been there before."""
        self._plan = plan
        self._existed = existed
        self._creating = asyncio.Lock()
        self._warned: set[tuple[str, str]] = set()

    async def create_missing(self, catalog: Catalog) -> None:
        async with self._creating:
            for topic in await catalog.create_missing_topics(self._plan):
                if self._existed:
                    _log.error("a topic had gone, and is back empty", extra={"topic": topic})
            self._existed = True

    async def audit(self, connections: Connections, catalog: Catalog) -> None:
        """Someone else may have created them, or a broker on demand, with its defaults."""
        topics = self._plan.topics
        names = (topics.documents, topics.watches)
        layouts = await catalog.present(names)
        brokers = len(connections.brokers.listed)
        for topic, settings in (await topic_settings(connections.brokers, names)).items():
            for doubt in self._doubts(topic, settings, layouts[topic].copies, brokers):
                if (topic, doubt) not in self._warned:
                    self._warned.add((topic, doubt))
                    _log.warning(
                        "a topic is set up unsafely", extra={"topic": topic, "cause": doubt}
                    )

    def _doubts(self, topic: str, settings: Settings, copies: int, brokers: int) -> Iterator[str]:
        is_documents = topic == self._plan.topics.documents
        if "delete" in settings.get("cleanup.policy", "") and _is_limited(settings):
            loss = "it cannot rebuild an index" if is_documents else "watches will be lost"
            yield f"it expires messages, so {loss}; set cleanup.policy=compact"
        if copies == 1 < brokers:
            yield f"it has one copy, though there are {brokers} brokers"
        if copies >= 3 and settings.get("min.insync.replicas") == "1":
            yield "a write may be acknowledged with one copy; set min.insync.replicas=2"


def _is_limited(settings: Settings) -> bool:
    return any(settings.get(key, "-1") != "-1" for key in ("retention.ms", "retention.bytes"))
