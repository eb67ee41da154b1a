"""What each topic is created with."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from prtkq_daemon.protocol.topics import Topics

_HOUR_MS = 3_600_000
_MESSAGE_BYTES = 32 * 2**20

_LARGE: dict[str, object] = {"max.message.bytes": _MESSAGE_BYTES}
_STATE: dict[str, object] = {
    "cleanup.policy": "compact",
    "message.timestamp.type": "LogAppendTime",
    # A daemon that is away for less than these misses no version, and no deletion.
    "min.compaction.lag.ms": 24 * _HOUR_MS,
    "delete.retention.ms": 30 * 24 * _HOUR_MS,
}
# Retention removes whole segments, and by default a segment stays open for a week.
_BRIEF: dict[str, object] = {"retention.ms": _HOUR_MS, "segment.ms": _HOUR_MS // 6}

_SPELLING = re.compile(r"(?:([\w.-]+):)?([a-z][\w.]*)=(.*)", re.DOTALL)


class TopicSetting(NamedTuple):
    topic: str | None
    """With or without the prefix. None means every topic."""
    key: str
    value: str
    """Empty to leave the setting to the broker."""

    @classmethod
    def parse(cls, text: str) -> Self:
        if not (match := _SPELLING.fullmatch(text)):
            raise ValueError(f"{text!r} is not [TOPIC:]KEY=VALUE, such as queries:retention.ms=600")
        return cls(match[1], match[2], match[3])


@dataclass(frozen=True, slots=True)
class TopicPlan:
    topics: Topics
    settings: Sequence[TopicSetting] = ()
    copies: int | None = None
    """None for three, or as many as the cluster can hold."""
    max_query_age: float = 0
    """In seconds. Queries are kept for at least this long."""

    def __post_init__(self) -> None:
        for setting in self.settings:
            if setting.topic and not any(_names(setting, topic) for topic in self.topics.names):
                known = ", ".join(map(_without_prefix, self.topics.names))
                raise ValueError(f"there is no topic {setting.topic!r}; there are {known}")

    def partitions(self, topic: str) -> int:
        return {self.topics.documents: 12, self.topics.queries: 4}.get(topic, 1)

    def configuration(self, topic: str, copies: int) -> dict[str, str]:
        """A setting given for one topic wins over one given for all."""
        chosen = dict(self._defaults().get(topic, {}))
        if copies >= 3:
            # Or else a write is acknowledged when one broker has it, while the others lag.
            chosen["min.insync.replicas"] = copies // 2 + 1
        chosen |= {given.key: given.value for given in self.settings if not given.topic}
        chosen |= {given.key: given.value for given in self.settings if _names(given, topic)}
        return {key: str(value) for key, value in chosen.items() if value != ""}

    def _defaults(self) -> dict[str, dict[str, object]]:
        topics = self.topics
        return {
            topics.documents: _STATE | _LARGE,
            topics.queries: _BRIEF | {"retention.ms": max(_HOUR_MS, int(self.max_query_age * 1e3))},
            topics.results: _BRIEF | _LARGE,
            topics.dead_letters: {"max.message.bytes": _MESSAGE_BYTES + 2**16},
            topics.watches: _STATE,
        }


def _names(setting: TopicSetting, topic: str) -> bool:
    return setting.topic in (topic, _without_prefix(topic))


def _without_prefix(topic: str) -> str:
    return topic.rpartition(".")[2]
