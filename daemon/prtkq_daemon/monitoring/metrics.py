"""Every metric. No label holds users' text, and every series exists from the start."""

import shutil
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, Info, ProcessCollector

from prtkq_daemon.monitoring.health import Health
from prtkq_daemon.protocol.shard import Shard
from prtkq_stream import Index
from prtkq_stream.result import Stats

_QUERY_BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10)
_INGEST_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 1800)


class Metrics:
    def __init__(self, shard: Shard, replica: str, calibration: str | None = None) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        Info("prtkq_daemon", "Which daemon this is.", registry=self.registry).info(
            {
                "shard": str(shard.number),
                "shards": str(shard.count),
                "replica": replica,
                "version": version("prtkq-stream"),
            }
        )
        meaning = "The calibration of detections that come as messages."
        Info("prtkq_calibration", meaning, registry=self.registry).info(
            {"fingerprint": calibration or "none"}
        )
        self._ready = self._gauge("ready", "1 while /readyz says ready, else 0.")
        self.reconnections = self._counter(
            "reconnections", "Times the broker could not be reached, or contact was lost."
        )
        self.worker_memory = self._gauge(
            "worker_resident_memory_bytes", "Resident memory of the processes that parse documents."
        )
        self._add_query_metrics()
        self._add_ingest_metrics()
        self._add_index_metrics()

    def _add_query_metrics(self) -> None:
        self._nodes = self._counters(
            "nodes",
            "Elements examined by queries, by what was done with them.",
            "outcome",
            ("pruned", "output", "computed"),
        )
        self.queries = self._counters(
            "queries",
            "Queries answered: ok, invalid (the caller's fault), timeout or error (the daemon's).",
            "status",
            ("ok", "invalid", "timeout", "error"),
        )
        self.query_duration = self._histogram(
            "query_duration_seconds",
            "From fetching a query to having its reply encoded.",
            _QUERY_BUCKETS,
        )
        self.expired_queries = self._counter(
            "expired_queries", "Queries dropped unanswered for being older than --max-query-age."
        )
        self.queries_in_flight = self._gauge(
            "queries_in_flight", "Queries fetched whose replies the broker does not have yet."
        )

    def _add_ingest_metrics(self) -> None:
        self.documents = self._counters(
            "documents",
            "Messages taken from the documents topic, by outcome.",
            "status",
            ("indexed", "deleted", "rejected"),
        )
        self.ingested_bytes = self._counter(
            "ingested_bytes", "Size of those messages' values, as they were sent."
        )
        self.lag = self._gauge(
            "consumer_lag_messages", "Offsets of this shard's partitions not yet in the index."
        )
        self._stalled = self._gauge(
            "ingest_stalled_seconds",
            "How long ingestion has been held up, in some partition or all; 0 while it proceeds.",
        )
        self.truncations = self._counter(
            "truncations", "Times a partition was found to have lost messages that the index has."
        )
        self.time_to_searchable = self._histogram(
            "time_to_searchable_seconds",
            "For each commit, the time since its oldest message reached the broker.",
            _INGEST_BUCKETS,
        )
        self.watches = self._gauge("watches", "Standing queries in force.")
        self.alerts = self._counter("alerts", "Alerts raised.")

    def _add_index_metrics(self) -> None:
        self._index_size = self._gauge("index_size_bytes", "Size of the index on disk.")
        self._index_documents = self._gauge("index_documents", "Searchable documents.")
        self._index_elements = self._gauge("index_elements", "Elements of those documents.")
        self._index_segments = self._gauge("index_segments", "Segments that a query searches.")
        self._disk_free = self._gauge("disk_free_bytes", "Space left for the index on its disk.")
        self._disk_size = self._gauge("disk_size_bytes", "Size of that disk.")
        self.merges = self._counter("merges", "Merges of segments.")
        self.merge_time = self._counter("merge_seconds", "Time spent merging segments.")

    def observe(self, index: Index, folder: Path, health: Health) -> None:
        """Read these whenever the metrics are asked for."""
        self._ready.set_function(lambda: health.why_not_ready() is None)
        self._stalled.set_function(health.ingest_stalled_seconds)
        self._disk_free.set_function(lambda: shutil.disk_usage(folder).free)
        self._disk_size.set_function(lambda: shutil.disk_usage(folder).total)
        self._index_size.set_function(lambda: index.info().size_bytes)
        self._index_documents.set_function(lambda: len(index))
        self._index_elements.set_function(lambda: index.info().elements)
        self._index_segments.set_function(lambda: index.info().segments)

    def count_nodes(self, stats: Stats) -> None:
        for outcome, counter in self._nodes.items():
            counter.inc(getattr(stats, outcome))

    def _gauge(self, name: str, meaning: str) -> Gauge:
        return Gauge(f"prtkq_{name}", meaning, registry=self.registry)

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(f"prtkq_{name}", meaning, labels, registry=self.registry)

    def _counters(
        self, name: str, meaning: str, label: str, values: Iterable[str]
    ) -> dict[str, Counter]:
        family = self._counter(name, meaning, label)
        return {value: family.labels(value) for value in values}

    def _histogram(self, name: str, meaning: str, buckets: tuple[float, ...]) -> Histogram:
        return Histogram(f"prtkq_{name}", meaning, buckets=buckets, registry=self.registry)


def resident_memory(pids: Iterable[int | None]) -> float:
    """In bytes; 0 where the system has no /proc."""
    return sum(
        family.samples[0].value
        for pid in filter(None, pids)
        for family in ProcessCollector(pid=pid.__str__, registry=None).collect()
        if family.name == "process_resident_memory_bytes"
    )
