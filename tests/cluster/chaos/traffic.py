"""Documents, watches and queries from one `Client`, at rates that no outage slows."""

import asyncio
import itertools
import threading
import time
from collections import Counter, defaultdict

from prtkq_daemon import BrokerError, Client, NoReplyError
from prtkq_stream import Query
from prtkq_stream.errors import DeadlineError
from tests.cluster.chaos.model import THRESHOLD, WORDS, Change, Watch
from tests.daemon.processes import PATIENCE, wait_until

NAMES = [f"scene-{number}" for number in range(80)]
_WATCHES = 3


class Traffic:
    """Runs in a thread of its own, within `with`."""

    def __init__(self, kafka, model, rng):
        self.calls = defaultdict(list)
        """When each began and ended, by its kind."""
        self.errors = Counter()
        """Those that a caller may meet in an outage, and that were retried."""
        self._client = Client(kafka, timeout=PATIENCE)
        self._model = model
        self._rng = rng
        self._idle_names = list(NAMES)
        self._confirmed = {}
        self._serials = itertools.count()
        self._under_way = {}
        self._ending = threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._run()), daemon=True)

    def __enter__(self):
        self._thread.start()
        self.wait_served()
        return self

    def __exit__(self, *exception):
        self._ending.set()
        self._thread.join(PATIENCE)

    def wait_served(self):
        """Until a query and a change begun after this call, and all before them, are done."""
        now = time.monotonic()

        def served():
            assert self._thread.is_alive() and not self._model.faults, self._model.faults[:5]
            latest = (self.calls[kind][-1:] for kind in ("query", "change"))
            fresh = all(call and call[0][0] > now for call in latest)
            return fresh and all(began > now for began in list(self._under_way.values()))

        wait_until(served, "queries and documents to be served")

    async def _run(self):
        async with self._client, asyncio.TaskGroup() as tasks:
            for kind, call, seconds in [
                ("query", self._ask, 0.2),
                ("change", self._change, 0.15),
                ("watch", self._replace_a_watch, 5),
            ]:
                tasks.create_task(self._repeat(kind, call, seconds, tasks))

    async def _repeat(self, kind, call, seconds, tasks):
        while not self._ending.is_set():
            tasks.create_task(self._timed(kind, call))
            await asyncio.sleep(seconds)

    async def _timed(self, kind, call):
        began = self._under_way[asyncio.current_task()] = time.monotonic()
        try:
            await call()
        except Exception as error:
            self._model.faults.append(f"a {kind} failed: {error!r}")
        self.calls[kind].append((began, time.monotonic()))
        del self._under_way[asyncio.current_task()]

    async def _persist(self, call):
        """Silence for all of PATIENCE is a lost message, which is no matter for a retry."""
        give_up_at = time.monotonic() + PATIENCE
        while True:
            try:
                return await call()
            except (BrokerError, DeadlineError) as error:
                if isinstance(error, NoReplyError) or time.monotonic() > give_up_at:
                    raise
                self.errors[f"{type(error).__name__}: {str(error).rpartition(': ')[2]}"] += 1
                await asyncio.sleep(0.2)

    async def _ask(self):
        words, confirmed = self._rng.sample(WORDS, 2), dict(self._confirmed)
        result = await self._persist(lambda: self._client.query(words, THRESHOLD, limit=0))
        answers = [(answer.document, answer.probability) for answer in result.answers]
        self._model.check_answers(words, answers, confirmed)

    async def _change(self):
        # A rejected replacement would leave a rebuilt index without the document.
        if not self._idle_names or self._rng.random() < 0.03:
            await self._send(Change(f"broken-{next(self._serials)}", "rejected"))
        else:
            name = self._idle_names.pop(self._rng.randrange(len(self._idle_names)))
            await self._send(Change.random(name, self._rng))
            self._idle_names.append(name)

    async def _send(self, change):
        self._model.record(change)
        (receipt,) = await self._persist(lambda: self._client.send([(change.name, change.xml)]))
        assert receipt.status == change.status, receipt
        change.acknowledge((receipt.partition, receipt.offset))
        latest = max(receipt.offset, self._confirmed.get(receipt.partition, -1))
        self._confirmed[receipt.partition] = latest

    async def _replace_a_watch(self):
        watches = self._model.watches
        name, watch = f"watch-{next(self._serials)}", Watch(self._rng.sample(WORDS, 2))
        watches[name] = watch
        await self._persist(lambda: self._client.add_watch(name, Query(watch.words, THRESHOLD)))
        now = watch.acknowledged_at = time.monotonic()
        in_force = [n for n, w in watches.items() if w.acknowledged_at <= now < w.removed_at]
        if len(in_force) > _WATCHES:
            doomed = self._rng.choice(in_force)
            watches[doomed].removed_at = now
            await self._persist(lambda: self._client.remove_watch(doomed))
