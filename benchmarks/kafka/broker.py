"""Apache Kafka for a benchmark."""

from pathlib import Path

import click

from tests.cluster.apache import ApacheKafka
from tests.cluster.broker import JARS


def apache_kafka(folder: Path) -> ApacheKafka:
    """One broker, with Java's optimising compiler, so it needs warming up."""
    if not JARS.is_dir():
        raise click.ClickException("this section needs Apache Kafka; run .ci/install-kafka")
    return ApacheKafka(folder / "kafka", java_options=["-Xms768m"])
