"""Cutting a reply into parts, and putting the shards' parts together again."""

import random
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from prtkq_daemon.protocol.encoding import Encoding
from prtkq_daemon.protocol.message import PART_BYTES, Headers, Outgoing
from prtkq_daemon.protocol.shard import Shard

Fields = dict[str, Any]


@dataclass(slots=True)
class ReplyAddress:
    topic: str
    encoding: Encoding
    key: bytes | None
    id: str | int | None = None
    partition: int | None = None
    correlation: Headers = ()


def encode_reply(body: Fields, address: ReplyAddress, shard: Shard) -> list[Outgoing]:
    encode = address.encoding.encode
    whole = body | {
        "id": address.id,
        "shard": shard.number,
        "shards": shard.count,
        "part": 0,
        "parts": 1,
    }
    values = [encode(whole)]
    if len(values[0]) > PART_BYTES and len(body.get("answers", ())) > 1:
        runs = list(runs_that_fit(body["answers"], address.encoding))
        # A query may be answered twice, with the index changed in between.
        whole |= {"parts": len(runs), "series": f"{random.getrandbits(64):016x}"}
        values = [encode(whole | {"answers": run, "part": n}) for n, run in enumerate(runs)]
    headers = [*address.encoding.headers, *address.correlation]
    return [Outgoing(address.topic, address.key, v, headers, address.partition) for v in values]


def runs_that_fit(answers: list[Fields], encoding: Encoding) -> Iterator[list[Fields]]:
    """An answer too large for a part is given one to itself."""
    start = size = 0
    for index, answer in enumerate(answers):
        length = len(encoding.encode(answer)) + 1
        if size and size + length > PART_BYTES:
            yield answers[start:index]
            start, size = index, 0
        size += length
    yield answers[start:]


class Replies:
    """Collects one whole reply from each shard, whatever is repeated or out of order.

    While a cluster is resharded two layouts answer. Shards of different layouts are never mixed.
    """

    def __init__(self) -> None:
        self._parts: dict[tuple[Shard, str | None], dict[int, Fields]] = defaultdict(dict)
        self._layouts: dict[int, dict[int, Fields]] = defaultdict(dict)

    def add(self, part: Fields) -> list[Fields] | None:
        """Return every shard's reply, if this part completes them."""
        shard = Shard(part["shard"], part["shards"])
        layout = self._layouts[shard.count]
        parts = self._parts[shard, part.get("series")]
        parts.setdefault(part["part"], part)
        if len(parts) == part["parts"]:
            layout.setdefault(shard.number, _joined([parts[n] for n in range(len(parts))]))
        return [layout[n] for n in range(shard.count)] if len(layout) == shard.count else None

    def missing(self) -> list[Shard]:
        """Of the layout nearest to complete. Empty if nothing came, as then none is known."""
        gaps = (
            [Shard(n, count) for n in range(count) if n not in layout]
            for count, layout in self._layouts.items()
        )
        return min(gaps, key=len, default=[])


def _joined(parts: list[Fields]) -> Fields:
    if len(parts) == 1:
        return parts[0]
    return parts[0] | {"answers": [answer for part in parts for answer in part["answers"]]}
