"""A broker, three daemons and Prometheus: every line of the dashboard shows real traffic."""

import math
import re
import struct
import time
from contextlib import ExitStack, suppress

import psutil
import pytest

from prtkq_daemon import Client
from prtkq_stream import Query
from tests.daemon.processes import PATIENCE, Daemon, wait_until
from tests.daemon.samples import MUX_OVER_ONE, saying, scenes
from tests.daemon.wire import Wire
from tests.deploy.files import PANELS, RULES
from tests.deploy.prometheus import run_prometheus
from tests.deploy.tools import run, tool

SHARDS = ("0/2", "1/2", "1/2")
SCENES = scenes(24)
# Enough ids to reach both shards.
SEVERAL = range(12)
QUERY_PARTITIONS = range(4)
QUERIES = [
    {"keywords": ["ship", "boat"], "threshold": 0.05},
    {"keywords": ["ship", "boat"], "threshold": 0.6},
    {"keywords": ["ship"], "threshold": 0.3, "bounds_only": True},
    {"keywords": []},
]
OUTCOMES = ("pruned", "output", "computed")
TARGETS = [(panel["title"], target) for panel in PANELS for target in panel["targets"]]


async def test_the_dashboard_and_the_rules_see_real_traffic(tmp_path, unstarted_broker):
    tool("prometheus")
    kafka = unstarted_broker.address
    with ExitStack() as stack:
        daemons = [
            start(stack, tmp_path / f"daemon{number}", kafka, shard)
            for number, shard in enumerate(SHARDS)
        ]
        instances = [f"127.0.0.1:{daemon.metrics_port}" for daemon in daemons]
        prometheus = stack.enter_context(run_prometheus(tmp_path / "prometheus", instances))

        # A rate needs a sample from before the traffic.
        wait_for_all(prometheus, "increase(prtkq_reconnections_total[30m])")
        unstarted_broker.start()
        for daemon in daemons:
            daemon.wait_ready()
        wire = stack.enter_context(Wire(kafka, "prtkq"))
        await send_documents(kafka, daemons)
        send_queries(wire, daemons)
        fall_behind(wire, daemons, prometheus)

        check_variables(prometheus, instances)
        check_every_line_has_data(prometheus)
        check_figures(prometheus, daemons)
        check_rules(prometheus)
        run("promtool", "check", "metrics", input=daemons[0].get("/metrics")[1])
        check_an_outage_shows(prometheus, daemons[0], instances[0])


def start(stack, folder, kafka, shard):
    daemon = Daemon(folder, "--kafka", kafka, "--shard", shard, "--query-timeout", 2)
    stack.callback(daemon.kill)
    return daemon.start(ready=False)


def wait_for_all(prometheus, query, meanwhile=lambda: None):
    """Until it is above 0 for each daemon."""

    def seen():
        meanwhile()
        time.sleep(0.2)
        return prometheus.values(f"count({query} > 0)") == [len(SHARDS)]

    wait_until(seen, query)


async def send_documents(kafka, daemons):
    async with Client(kafka, timeout=PATIENCE) as client:
        await client.add_watch("ships", Query(["ship"], 0.1))
        wait_until(lambda: all(daemon.metric("prtkq_watches") for daemon in daemons), "the watch")
        await client.send(SCENES)
        await client.send((f"broken-{number}", MUX_OVER_ONE) for number in SEVERAL)
        # Each commit adds a segment, and a few of them make a merge due.
        brief = []
        while not all(daemon.metric("prtkq_merges_total") for daemon in daemons):
            assert len(brief) < 2000, "no merge happened"
            names = [f"brief-{len(brief) + number}" for number in SEVERAL]
            await client.send((name, saying("ship")) for name in names)
            brief += names
        await client.send((name, None) for name in brief)


def send_queries(wire, daemons):
    """Every kind, to each partition, until each daemon has had its share."""
    missing_partition = {"reply_to": "prtkq.results", "kafka_replyPartition": struct.pack("!i", 7)}
    counters = [("prtkq_queries_total", {"status": s}) for s in ("ok", "invalid", "error")]
    counters += [("prtkq_nodes_total", {"outcome": outcome}) for outcome in OUTCOMES]
    counters += [("prtkq_expired_queries_total", {})]

    def all_counted():
        for partition in QUERY_PARTITIONS:
            for query in QUERIES:
                wire.put("queries", None, query, partition=partition)
            wire.put("queries", None, QUERIES[0], partition=partition, headers=missing_partition)
            wire.put("queries", None, QUERIES[0], partition=partition, timestamp=1)
        time.sleep(0.3)
        return all(daemon.metric(name, **labels) for daemon in daemons for name, labels in counters)

    wait_until(all_counted, "queries of each status, and nodes of each outcome")


def fall_behind(wire, daemons, prometheus):
    """With the workers paused, documents pile up, and queries that wait for them time out."""
    workers = [child for d in daemons for child in psutil.Process(d.process.pid).children()]
    with ExitStack() as stack:
        for worker in workers:
            worker.suspend()
            stack.callback(worker.resume)
        places = wire.put_all("documents", SCENES)
        after = [{"partition": partition, "offset": offset} for partition, offset in places]

        def ask():
            for partition in QUERY_PARTITIONS:
                query = {"keywords": ["ship"], "after": after}
                wire.put("queries", None, query, partition=partition)

        wait_for_all(prometheus, "prtkq_consumer_lag_messages", ask)
        wait_for_all(prometheus, "prtkq_queries_in_flight", ask)
        wait_for_all(prometheus, 'prtkq_queries_total{status="timeout"}')
        wait_for_all(prometheus, "prtkq_ingest_stalled_seconds")
    wire.wait_for_receipts(places)


def check_variables(prometheus, instances):
    assert prometheus.variables() == {"shard": ["0", "1"], "instance": sorted(instances)}
    assert prometheus.variables(shard=["1"])["instance"] == sorted(instances[1:])


def check_every_line_has_data(prometheus):
    def has_data(target, variables):
        lines = prometheus.draw(target, variables)
        legend = set(re.findall(r"\{\{(\w+)\}\}", target["legendFormat"]))
        return lines and all(
            legend <= labels.keys() and any(v > 0 for v in values) and math.isfinite(values[-1])
            for labels, values in lines
        )

    def blank():
        choices = prometheus.variables(), prometheus.variables(shard=["0"])
        return [title for title, target in TARGETS if not all(has_data(target, c) for c in choices)]

    with suppress(AssertionError):
        wait_until(lambda: not blank())
    assert not (titles := blank()), f"nothing real to show in: {', '.join(titles)}"


def check_figures(prometheus, daemons):
    def shown(title, **chosen):
        (target,) = (target for name, target in TARGETS if name == title)
        lines = prometheus.draw(target, prometheus.variables(**chosen))
        return [values[-1] for _, values in lines]

    # A second replica adds nothing to the totals.
    wait_until(lambda: shown("Documents") == [len(SCENES)], "the count of documents")
    in_first_shard = daemons[0].metric("prtkq_index_documents")
    wait_until(lambda: shown("Documents", shard=["0"]) == [in_first_shard], "a shard's count")

    def shares_agree():
        pruned, output, computed = (
            sum(daemon.metric("prtkq_nodes_total", outcome=outcome) for daemon in daemons)
            for outcome in OUTCOMES
        )
        # Prometheus extrapolates each daemon's increase by a little.
        share = pytest.approx([(pruned + output) / (pruned + output + computed)], abs=0.03)
        titles = ("Decided without computation", "Share decided without computation")
        return all(shown(title) == share for title in titles)

    wait_until(shares_agree, "the share decided without computation")


def check_rules(prometheus):
    loaded = [rule for group in prometheus.get("rules")["groups"] for rule in group["rules"]]
    assert {rule["name"]: rule["health"] for rule in loaded} == {r["alert"]: "ok" for r in RULES}
    # A rule on a misspelt series would be healthy too, and never fire.
    for rule in RULES:
        for selector in re.findall(r"\b(?:prtkq_\w+|process_\w+|up)\b(?:\{[^}]*\})?", rule["expr"]):
            assert prometheus.values(f"last_over_time({selector}[30m])"), selector


def check_an_outage_shows(prometheus, daemon, instance):
    daemon.kill()
    alerts = f'ALERTS{{alertname="PrtkqDown", instance="{instance}"}}'
    wait_until(lambda: prometheus.values(alerts), alerts)
    (ready,) = (target for title, target in TARGETS if title == "Ready")

    def last_values():
        lines = prometheus.draw(ready | {"instant": True}, prometheus.variables(shard=["0"]))
        return [values for _, values in lines]

    wait_until(lambda: last_values() == [[0]], "the Ready panel to fall")
