"""What an operator does to topics, through librdkafka."""

from confluent_kafka.admin import (
    AdminClient,
    AlterConfigOpType,
    ConfigEntry,
    ConfigResource,
    NewTopic,
)

from tests.daemon.processes import PATIENCE, wait_until


class Admin:
    """Topics are named without their prefix."""

    def __init__(self, kafka, prefix):
        self._client = AdminClient({"bootstrap.servers": kafka, "log_level": 0})
        self._prefix = prefix

    def settings(self, topic):
        (answer,) = self._client.describe_configs([self._resource(topic)]).values()
        return {key: entry.value for key, entry in answer.result(PATIENCE).items()}

    def set(self, topic, key, value):
        entry = ConfigEntry(key, str(value), incremental_operation=AlterConfigOpType.SET)
        change = self._resource(topic, incremental_configs=[entry])
        (answer,) = self._client.incremental_alter_configs([change]).values()
        answer.result(PATIENCE)
        wait_until(lambda: self.settings(topic)[key] == str(value))

    def place(self, topic, *replicas):
        """Create it, with each partition on the brokers of one list."""
        wanted = NewTopic(self._name(topic), len(replicas), replica_assignment=list(replicas))
        (answer,) = self._client.create_topics([wanted]).values()
        answer.result(PATIENCE)

    def copies(self, topic):
        partitions = self._client.list_topics(timeout=PATIENCE).topics[self._name(topic)].partitions
        return {len(partition.replicas) for partition in partitions.values()}

    def _resource(self, topic, **options):
        return ConfigResource("topic", self._name(topic), **options)

    def _name(self, topic):
        return f"{self._prefix}.{topic}"
