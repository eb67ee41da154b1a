"""The names of the topics."""

import re
from dataclasses import astuple, dataclass
from typing import Self

from prtkq_stream.errors import PrtkqError

DEFAULT_PREFIX = "prtkq"

_NAME = re.compile(r"[A-Za-z0-9._-]{1,249}")


def is_topic_name(name: str) -> bool:
    return bool(_NAME.fullmatch(name)) and name not in (".", "..")


@dataclass(frozen=True, slots=True)
class Topics:
    documents: str
    queries: str
    results: str
    receipts: str
    dead_letters: str
    watches: str
    alerts: str

    @classmethod
    def under(cls, prefix: str) -> Self:
        topics = cls(*(f"{prefix}.{field.replace('_', '-')}" for field in cls.__slots__))
        if not prefix or not all(map(is_topic_name, topics.names)):
            raise PrtkqError(
                f"{prefix!r} cannot begin a topic's name; use letters, digits, '.', '_' and '-'"
            )
        return topics

    @property
    def names(self) -> tuple[str, ...]:
        return astuple(self)
