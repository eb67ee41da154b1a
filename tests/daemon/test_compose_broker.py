"""The broker's settings in deploy/compose.yaml, on Apache Kafka without its image."""

from confluent_kafka.admin import AdminClient, ConfigResource

from prtkq_daemon import Client
from tests.daemon.fixtures import needs_apache
from tests.daemon.processes import PATIENCE
from tests.daemon.samples import saying
from tests.deploy.files import COMPOSE

# These name the container's hosts, ports and folders.
SWAPPED = {"node.id", "listeners", "advertised.listeners", "controller.quorum.voters", "log.dirs"}
LISTENERS = "listener.security.protocol.map"


@needs_apache
async def test_the_daemon_serves_on_a_broker_with_those_settings(start_kafka, start_daemon, prefix):
    given = {
        name.removeprefix("KAFKA_").lower().replace("_", "."): value
        for name, value in COMPOSE["services"]["kafka"]["environment"].items()
        if name.startswith("KAFKA_")
    }
    protocols = dict(pair.split(":") for pair in given[LISTENERS].split(","))
    settings = {key: given[key] for key in given.keys() - SWAPPED - {LISTENERS}}
    (broker,) = start_kafka(settings=settings, listeners=protocols).brokers
    start_daemon(kafka=broker.addresses["CONTAINERS"])
    async with Client(broker.addresses["HOST"], prefix=prefix, timeout=PATIENCE) as client:
        await client.add("north", saying("ship"))
        assert (await client.query(["ship"])).total == 1

    admin = AdminClient({"bootstrap.servers": broker.address})
    (answer,) = admin.describe_configs([ConfigResource("broker", str(broker.id))]).values()
    known = answer.result(PATIENCE)
    # A broker hides the value of a setting that it does not know.
    assert given.keys() <= known.keys()
    assert [key for key in settings if known[key].value is None] == []
