"""Which brokers are alive, learnt from whichever answers first.

A frozen or cut-off broker closes no connection and sends no error. Nothing here waits for one:
a question goes to the next broker after a moment, and once the cluster has dropped a broker, so
are our connections to it. The requests on them then fail, and are sent to the new leaders.
"""

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple
from weakref import WeakSet

from aiokafka.conn import CloseReason
from aiokafka.errors import KafkaConnectionError, KafkaError
from aiokafka.protocol.metadata import MetadataRequest

from prtkq_daemon.errors import BrokerError, RefusalError
from prtkq_daemon.kafka.local_broker import LOCAL_CLUSTER_ID
from prtkq_daemon.kafka.mends.connection import Connection
from prtkq_daemon.kafka.refusals import describe, is_final

REQUEST_SECONDS = 30

_HEAD_START_SECONDS = 0.25
_ANSWER_SECONDS = 10
_SECOND_OPINION_SECONDS = 1
# A broker that is cut off from the others goes on telling what it last knew.
_TURN_SECONDS = 1
# A ValueError comes of a wrong SCRAM signature, or of a peer that does not speak Kafka.
_FAILURES = (KafkaError, OSError, ValueError, BrokerError)


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


class Brokers:
    """Has connections of its own, since a question would queue behind a consumer's long poll."""

    def __init__(self, bootstrap: Sequence[Address], security: Mapping[str, Any]) -> None:
        self.is_local = False
        """Whether this is the development broker."""
        self.listed: list[Address] = []
        """The brokers that the cluster holds to be alive. The one that answered last is first."""
        self.unreachable: dict[Address, str] = {}
        """Why, for each broker that is listed but has failed a client's last try to connect."""
        self._security = security
        self._bootstrap = list(bootstrap)
        self._turn_ends_at = 0.0
        self._links: dict[Address, Connection] = {}
        self._linking: dict[Address, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._attempts: set[asyncio.Task[Any]] = set()
        self._lent: WeakSet[Connection] = WeakSet()
        self._connecting: dict[asyncio.Timeout, Address] = {}
        self._closed = False

    async def metadata(self, topics: Iterable[str], *, create: bool = False) -> Any:
        """Unless `create`, a missing topic stays so, where it would get the broker's defaults."""
        answerer, response = await self._first_answer(MetadataRequest(list(topics), create))
        self.is_local = getattr(response, "cluster_id", None) == LOCAL_CLUSTER_ID
        if listed := [Address(host, port) for _, host, port, *_ in response.brokers]:
            order = dict.fromkeys([answerer, *self.listed, *listed])
            self.listed = [address for address in order if address in listed]
            self._hang_up_on_the_unlisted()
        return response

    async def ask(self, request: Any) -> Any:
        """For a request that any broker can answer, and that is harmless to repeat."""
        return (await self._first_answer(request))[1]

    async def connect(
        self, address: Address, on_close: Callable[..., None] | None = None
    ) -> Connection | None:
        """A connection of the caller's own. If that fails, `unreachable` says why."""
        try:
            async with asyncio.timeout(_ANSWER_SECONDS) as deadline:
                self._connecting[deadline] = address
                try:
                    connection = await self._open(address, on_close)
                finally:
                    del self._connecting[deadline]
        except _FAILURES as error:
            self.unreachable[address] = describe(error)
            if is_final(error):
                # Our own links logged in earlier. New ones show whether every broker refuses.
                self._close_links()
            return None
        self.unreachable.pop(address, None)
        self._lent.add(connection)
        return connection

    def close(self) -> None:
        self._closed = True
        for attempt in self._attempts:
            attempt.cancel()
        self._close_links()
        self.listed = []
        self._hang_up_on_the_unlisted()

    async def _first_answer(self, request: Any) -> tuple[Address, Any]:
        untried = self._in_turn()
        pending: dict[asyncio.Task[Any], Address] = {}
        failures: dict[Address, BaseException] = {}
        while untried or pending:
            if untried:
                address = untried.pop(0)
                pending[self._attempt(address, request)] = address
            refused = any(map(is_final, failures.values()))
            wait = _HEAD_START_SECONDS if untried else _SECOND_OPINION_SECONDS if refused else None
            done, _ = await asyncio.wait(pending, timeout=wait, return_when="FIRST_COMPLETED")
            for attempt in done:
                address = pending.pop(attempt)
                if attempt.cancelled():
                    raise BrokerError("the connections to Kafka are closed")
                if not isinstance(answer := attempt.result(), BaseException):
                    return address, answer
                failures[address] = answer
                if address in self.listed and is_final(answer):
                    # A bootstrap address may answer, but the messages are behind the listed ones.
                    untried = [other for other in untried if other in self.listed]
            if not done and not untried and refused:
                break
        kind = RefusalError if any(map(is_final, failures.values())) else BrokerError
        causes = "; ".join(f"{address}: {describe(error)}" for address, error in failures.items())
        raise kind(f"cannot connect to Kafka at {causes}")

    def _in_turn(self) -> list[Address]:
        """The bootstrap addresses come last, in case every broker has moved."""
        if (now := time.monotonic()) > self._turn_ends_at:
            self._turn_ends_at = now + _TURN_SECONDS
            self.listed = self.listed[1:] + self.listed[:1]
        return list(dict.fromkeys(self.listed + self._bootstrap))

    def _attempt(self, address: Address, request: Any) -> asyncio.Task[Any]:
        attempt = asyncio.create_task(self._answer_or_failure(address, request))
        self._attempts.add(attempt)
        attempt.add_done_callback(self._attempts.discard)
        return attempt

    async def _answer_or_failure(self, address: Address, request: Any) -> Any:
        try:
            async with asyncio.timeout(_ANSWER_SECONDS):
                if link := self._links.get(address):
                    # The broker may have closed it for being idle, or for the age of its login.
                    with suppress(KafkaConnectionError):
                        return await link.send(request)
                return await (await self._link(address)).send(request)
        except _FAILURES as error:
            if link := self._links.pop(address, None):
                link.close()
            return error

    async def _link(self, address: Address) -> Connection:
        async with self._linking[address]:
            if address not in self._links or not self._links[address].connected():
                self._links[address] = await self._open(address)
            return self._links[address]

    async def _open(
        self, address: Address, on_close: Callable[..., None] | None = None
    ) -> Connection:
        if self._closed:
            raise BrokerError("the connections to Kafka are closed")
        connection = Connection(
            *address,
            client_id="prtkq",
            request_timeout_ms=REQUEST_SECONDS * 1000,
            on_close=on_close,
            **self._security,
        )
        await connection.connect()
        return connection

    def _close_links(self) -> None:
        while self._links:
            self._links.popitem()[1].close()

    def _hang_up_on_the_unlisted(self) -> None:
        for connection in list(self._lent):
            if Address(connection.host, connection.port) not in self.listed:
                self._lent.discard(connection)
                connection.close(CloseReason.CONNECTION_BROKEN)
        for deadline, address in self._connecting.items():
            if address not in self.listed and not deadline.expired():
                deadline.reschedule(0)
        self.unreachable = {a: why for a, why in self.unreachable.items() if a in self.listed}
