import socket
from contextlib import ExitStack

import pytest

from prtkq_daemon import BrokerError, Client, Security
from prtkq_daemon.kafka.cluster import Cluster, Connections
from tests.daemon.fixtures import ON_APACHE
from tests.daemon.samples import saying


@pytest.fixture
def silent_hosts():
    """They accept connections, as a frozen broker's kernel does, and never answer."""
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(4)]
        yield ",".join("{}:{}".format(*listener.getsockname()) for listener in sockets)


async def test_silent_bootstrap_hosts_hold_up_nobody(start_daemon, kafka, prefix, silent_hosts):
    hosts = f"{silent_hosts},{kafka}"
    daemon = start_daemon(kafka=hosts)
    # Any one of them would take longer than this to be given up on.
    async with Client(hosts, prefix=prefix, timeout=9) as client:
        await client.add("north", saying("ship"))
        assert (await client.query(["ship"])).total == 1
    assert daemon.metric("prtkq_reconnections_total") == 0


async def test_only_the_local_broker_is_treated_as_one(kafka, lasting_kafka, prefix):
    async with Connections(Cluster(kafka, prefix, Security())) as connections:
        await connections.consumer()
        assert connections.brokers.is_local == (not ON_APACHE and not lasting_kafka)


def provider(**source):
    cluster = Cluster("127.0.0.1:9092", "prtkq", Security(sasl_mechanism="OAUTHBEARER", **source))
    return cluster.security["sasl_oauth_token_provider"]


async def test_a_token_is_fetched_anew_from_a_file_or_a_function(tmp_path):
    file = tmp_path / "token"

    async def issue():
        return file.read_text()

    sources = [{"sasl_token_file": file}, {"sasl_token": file.read_text}, {"sasl_token": issue}]
    providers = [provider(**source) for source in sources]
    for token in ("first.a", "second.b"):
        file.write_text(f"{token}\r\n")
        assert [await each.token() for each in providers] == [token] * 3


@pytest.mark.parametrize("token", ["", "two secrets", "secret\x01auth=", b"secret", None])
async def test_what_is_no_token_is_refused_and_not_shown(token):
    with pytest.raises(BrokerError, match="gives no token") as refusal:
        await provider(sasl_token=lambda: token).token()
    assert "secret" not in str(refusal.value)


async def test_a_source_that_fails_is_named(tmp_path):
    with pytest.raises(BrokerError, match=r"cannot get a token from .*absent"):
        await provider(sasl_token_file=tmp_path / "absent").token()


@pytest.mark.parametrize(
    "settings",
    [
        {"sasl_mechanism": "OAUTHBEARER"},
        {"sasl_token": str},
        {"sasl_mechanism": "PLAIN", "sasl_token": str},
        {"sasl_mechanism": "OAUTHBEARER", "sasl_token": str, "sasl_token_file": "token"},
        {"sasl_mechanism": "OAUTHBEARER", "sasl_token": str, "sasl_password": "secret"},
        {"sasl_mechanism": "OAUTHBEARER", "sasl_token": "secret"},
    ],
)
def test_a_token_and_its_mechanism_go_together(settings):
    with pytest.raises(BrokerError, match="token"):
        Client("127.0.0.1:9092", security=Security(**settings))
