"""Reads the settings of topics and brokers. Either may be closed to us, which is no error."""

from collections.abc import Iterable
from typing import Any

from aiokafka.admin.config_resource import ConfigResourceType
from aiokafka.protocol.admin import DescribeConfigsRequest

from prtkq_daemon.kafka.brokers import Brokers

Settings = dict[str, str]


async def topic_settings(brokers: Brokers, topics: Iterable[str]) -> dict[str, Settings]:
    request = DescribeConfigsRequest([(ConfigResourceType.TOPIC, name, None) for name in topics])
    return settings_in(await brokers.ask(request))


def broker_settings_request(node: int, keys: Iterable[str]) -> DescribeConfigsRequest:
    """Only that broker answers it."""
    return DescribeConfigsRequest([(ConfigResourceType.BROKER, str(node), list(keys))])


def settings_in(response: Any) -> dict[str, Settings]:
    return {
        name: {key: value for key, value, *_ in entries if value is not None}
        for *_, name, entries in response.resources
    }
