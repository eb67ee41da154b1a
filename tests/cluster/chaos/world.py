"""Three brokers, the daemons, their traffic, and the checks at the end."""

import itertools
import random
import re
from collections import Counter
from contextlib import ExitStack

from confluent_kafka.admin import AdminClient

from prtkq_stream import Index
from tests.cluster.apache import ApacheKafka
from tests.cluster.chaos.auditor import Auditor
from tests.cluster.chaos.model import THRESHOLD, WORDS, Model
from tests.cluster.chaos.traffic import NAMES, Traffic
from tests.daemon.processes import Daemon, wait_until

PARTITIONS = 12
TRANSACTED_NAMES = [f"transacted-{number}" for number in range(12)]
# In each, the first two daemons are replicas of one shard.
LAYOUTS = [(0, 1), (0, 1)], [(0, 2), (0, 2), (1, 2)]

# The cleaners look for work often. All timeouts are Kafka's own.
_SETTINGS = {
    "log.initial.task.delay.ms": 0,
    "log.retention.check.interval.ms": 1000,
    "log.cleaner.backoff.ms": 500,
}
_ALARMING = re.compile(r'"level": "(error|critical)"|Traceback')


class Replica(Daemon):
    def __init__(self, folder, kafka, shard, shards):
        self.name = folder.name
        self._earlier_logs = folder / "earlier.log"
        self.partitions = range(shard, PARTITIONS, shards)
        place = ["--shard", f"{shard}/{shards}", "--replica", self.name]
        super().__init__(folder, "--kafka", kafka, *place)

    def start(self, *arguments, **options):
        """Keeps the logs of earlier starts, as evidence."""
        if self.process:
            with self._earlier_logs.open("a") as earlier:
                earlier.write(self.log)
        return super().start(*arguments, **options)

    def errors(self):
        """Of all its starts. Each would have called an operator."""
        earlier = self._earlier_logs.read_text() if self._earlier_logs.exists() else ""
        return [line for line in (earlier + self.log).splitlines() if _ALARMING.search(line)]


class World:
    def __init__(self, folder, seed):
        self.rng = random.Random(seed)
        self.model = Model(NAMES + TRANSACTED_NAMES)
        self.kills = Counter()
        self._folder = folder
        self._layouts = itertools.cycle(LAYOUTS)
        self._all_daemons = []

    def __enter__(self):
        with ExitStack() as self._stack:
            self.kafka = self._stack.enter_context(ApacheKafka(self._folder, 3, _SETTINGS))
            self.admin = AdminClient({"bootstrap.servers": self.kafka.address, "log_level": 0})
            self.daemons = self.start_next_layout()
            self.auditor = self._stack.enter_context(Auditor(self.kafka.address, self.model))
            self.traffic = Traffic(self.kafka.address, self.model, random.Random(self.rng.random()))
            self._stack.enter_context(self.traffic)
            self._stack = self._stack.pop_all()
        return self

    def __exit__(self, *exception):
        self._stack.close()

    def start_next_layout(self):
        daemons = []
        for shard in next(self._layouts):
            folder = self._folder / f"daemon{len(self._all_daemons)}"
            daemons.append(daemon := Replica(folder, self.kafka.address, *shard))
            self._all_daemons.append(daemon)
            self._stack.callback(daemon.kill)
            daemon.start(ready=False)
        for daemon in daemons:
            daemon.wait_ready()
        return daemons

    def kill(self, victim):
        if isinstance(victim, Replica):
            assert victim.process.poll() is None, victim.log
        victim.kill()
        self.kills["daemons" if isinstance(victim, Replica) else "brokers"] += 1

    def wait_healed(self):
        """A daemon that has exited fails this: it would have needed an operator."""
        wait_until(self.kafka.is_whole, "every copy to be in sync", pause=0.3)
        for daemon in self.daemons:
            daemon.wait_ready()
        self.traffic.wait_served()

    def wait_indexed(self, offsets):
        """Until every replica has sent receipts up to these offsets of its partitions."""

        def has_passed(daemon):
            reached = self.auditor.reached[daemon.name]
            return all(reached.get(p, -1) >= offsets.get(p, -1) for p in daemon.partitions)

        wait_until(lambda: all(map(has_passed, self.daemons)), "every replica to catch up")

    def check_the_end(self):
        """Stops the traffic and the daemons."""
        self.traffic.__exit__()
        assert not self.model.faults, self.model.faults[:5]
        self.wait_indexed(dict(sorted(change.place for change in self.model.changes)))
        try:
            wait_until(lambda: not self.auditor.missing())
        except AssertionError:
            self.model.faults += [f"{owed} never came" for owed in self.auditor.missing()]
        for daemon in self.daemons:
            assert daemon.stop() == 0, daemon.log
            self._check_index(daemon)
        self.model.faults += [line for daemon in self._all_daemons for line in daemon.errors()]
        assert not self.model.faults, self.model.faults[:5]

    def _check_index(self, daemon):
        with Index.open(daemon.index) as index:
            index.check()
            for words in itertools.combinations(WORDS, 2):
                result = index.query(words, THRESHOLD, limit=0)
                answers = [(answer.document, answer.probability) for answer in result.answers]
                self.model.check_index(words, answers, daemon.partitions)
