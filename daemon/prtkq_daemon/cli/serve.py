"""`prtkq serve`."""

import math
import re
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from prtkq_daemon.cli.options import cluster_options, setting
from prtkq_daemon.kafka.cluster import Cluster
from prtkq_daemon.kafka.local_broker import LocalBroker
from prtkq_daemon.kafka.plan import TopicPlan, TopicSetting
from prtkq_daemon.kafka.security import Security
from prtkq_daemon.monitoring.logs import LogStyle
from prtkq_daemon.protocol.shard import Shard
from prtkq_daemon.protocol.topics import Topics
from prtkq_daemon.service.daemon import Daemon
from prtkq_daemon.service.settings import Settings, default_replica
from prtkq_stream.index import CACHE_BYTES
from prtkq_stream.limits import MAX_REPLY_BYTES

_PORT = click.IntRange(0, 65535)


def _replica_name(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,99}", text):
        raise ValueError("use up to 100 letters, digits, '.', '_' and '-'")
    return text


def _seconds(context: click.Context, option: click.Parameter, seconds: float) -> float:
    if math.isnan(seconds):
        raise click.BadParameter("nan is not a number of seconds.")
    return seconds


@click.command()
@setting(
    "--index",
    "index_path",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="The index; created, and filled from the topic, if missing.",
)
@cluster_options
@setting(
    "--local-broker",
    is_flag=True,
    help="Run a development broker on loopback, with its data in DIR.broker.",
)
@setting("--local-broker-port", type=_PORT, default=9092, metavar="PORT", help="Its port.")
@setting(
    "--shard",
    type=Shard.parse,
    default="0/1",
    metavar="I/N",
    help="Hold shard I of N. I may be a pod's name that ends in its ordinal: prtkq-2/3.",
)
@setting(
    "--replica",
    type=_replica_name,
    metavar="NAME",
    show_default="from the host name and DIR",
    help="Tells a shard's replicas apart. Keep it over restarts.",
)
@setting("--metrics-host", default="127.0.0.1", help="Where /metrics, /healthz and /readyz listen.")
@setting("--metrics-port", type=_PORT, default=9464, metavar="PORT", help="0 takes any free port.")
@setting(
    "--reply-topics",
    metavar="PATTERNS",
    show_default="PREFIX.replies*",
    help="Topics that a query may name for its reply: shell patterns, separated by commas.",
)
@setting(
    "--query-timeout",
    type=click.FloatRange(0, 3600, min_open=True),
    default=10.0,
    callback=_seconds,
    metavar="SECONDS",
    help="A query's deadline.",
)
@setting(
    "--max-reply-mb",
    type=click.IntRange(1, 2**20),
    default=MAX_REPLY_BYTES // 2**20,
    metavar="MIB",
    help="A query whose reply would be larger is refused.",
)
@setting(
    "--max-query-age",
    type=click.FloatRange(0, 10**9, min_open=True),
    default=3600.0,
    callback=_seconds,
    metavar="SECONDS",
    help="Drop a query, unanswered, if its message's timestamp is older.",
)
@setting(
    "--topic-config",
    type=TopicSetting.parse,
    multiple=True,
    metavar="[TOPIC:]KEY=VALUE",
    help="Create missing topics, or this one, with this setting; no VALUE leaves it to the broker.",
)
@setting(
    "--replication-factor",
    type=click.IntRange(1, 2**15 - 1),
    metavar="N",
    show_default="3, or all that the cluster can hold",
    help="Create missing topics with this many copies.",
)
@setting(
    "--calibration",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    metavar="FILE",
    help="From `prtkq calibrate`, for detections that come as messages. The index keeps to it.",
)
@setting("--workers", type=click.IntRange(1, 64), default=2, help="Processes that parse documents.")
@setting(
    "--cache-mb",
    type=click.IntRange(0, 2**30),
    default=CACHE_BYTES // 2**20,
    metavar="MIB",
    help="Memory for the parts of the index that queries have read.",
)
@setting(
    "--accept-loss",
    is_flag=True,
    help="Carry on although the topic no longer continues from this index.",
)
@setting(
    "--log-format",
    type=click.Choice(["json", "text"]),
    show_default="text on a terminal, else json",
    help="How to write the log.",
)
@setting(
    "--log-level",
    type=click.Choice(["debug", "info", "warning", "error"], case_sensitive=False),
    default="info",
    help="The least that is logged.",
)
def serve(
    kafka: str | None,
    topic_prefix: str,
    security: Security,
    local_broker: bool,
    local_broker_port: int,
    **options: Any,
) -> None:
    """Index documents and answer queries over Kafka.

    It runs until SIGTERM or Ctrl-C.

    \b
    Examples:
      prtkq serve --index survey.idx --local-broker
      prtkq serve --index shard0.idx --kafka kafka:9092 --shard 0/2
    """
    if _is_typed("local_broker") != _is_typed("kafka"):
        # A flag wins over the variable of the other, which a shell may have set for clients.
        kafka, local_broker = (kafka, False) if _is_typed("kafka") else (None, True)
    if bool(kafka) == local_broker:
        raise click.UsageError("Give either --kafka HOST:PORT (PRTKQ_KAFKA) or --local-broker.")
    settings = _settings(topic_prefix, **options)
    broker = None
    if not kafka:
        broker = LocalBroker(Path(f"{settings.index_path.resolve()}.broker"), local_broker_port)
        kafka = broker.address
    with ExitStack() as stack:
        daemon = Daemon(settings, Cluster(kafka, topic_prefix, security), stack)
        if broker:
            stack.enter_context(broker)
        sys.exit(daemon.run())


def _is_typed(name: str) -> bool:
    return click.get_current_context().get_parameter_source(name) is ParameterSource.COMMANDLINE


def _settings(
    topic_prefix: str,
    replica: str | None,
    reply_topics: str | None,
    log_format: str | None,
    log_level: str,
    topic_config: tuple[TopicSetting, ...],
    replication_factor: int | None,
    **others: Any,
) -> Settings:
    as_json = log_format == "json" if log_format else not sys.stderr.isatty()
    try:
        topics, age = Topics.under(topic_prefix), others["max_query_age"]
        plan = TopicPlan(topics, topic_config, replication_factor, age)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="--topic-config") from None
    return Settings(
        topic_plan=plan,
        replica=replica or default_replica(others["index_path"]),
        reply_topics=tuple(re.findall(r"[^,\s]+", reply_topics or f"{topic_prefix}.replies*")),
        logs=LogStyle(as_json, log_level),
        **others,
    )
