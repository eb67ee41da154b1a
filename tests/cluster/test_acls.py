"""The manual's table of ACLs, granted as it stands."""

import re
from pathlib import Path

import pytest

from prtkq_daemon import BrokerError, Client
from prtkq_stream import Query
from tests.cluster.secured import PASSWORD
from tests.daemon.fixtures import needs_apache
from tests.daemon.processes import PATIENCE
from tests.daemon.samples import MUX_OVER_ONE, NORTH

pytestmark = needs_apache

MANUAL = Path(__file__).parents[2] / "docs/kafka.md"
ROW = re.compile(r"^\| (\w+) \| (topic|group) `prtkq(\S+)` \| (.+) \|$", re.MULTILINE)


@pytest.fixture
def grant(secured, prefix):
    def grant_all(but=None):
        rows = ROW.findall(MANUAL.read_text())
        assert {user for user, *_ in rows} == {"daemon", "asker", "sender", "watcher"}
        for user, kind, name, operations in rows:
            for operation in operations.split(", "):
                if (user, kind, operation) != but:
                    constant = re.sub(r"\B(?=[A-Z])", "_", operation).upper()
                    secured.allow(user, kind, prefix + name, constant)

    return grant_all


@pytest.fixture
def serve(secured, start_daemon):
    login = ("--sasl-mechanism", "SCRAM-SHA-512", "--sasl-username", "daemon")
    options = {"kafka": secured.listeners["SASL"], "env": {"PRTKQ_SASL_PASSWORD": PASSWORD}}
    return lambda ready=True: start_daemon("--tls-ca", secured.ca, *login, ready=ready, **options)


@pytest.fixture
def connect(secured, prefix):
    address = secured.listeners["SASL"]
    return lambda user: Client(
        address, prefix=prefix, security=secured.login(user), timeout=PATIENCE
    )


async def test_each_role_can_do_its_work_and_is_told_what_it_may_not(grant, serve, connect):
    grant()
    daemon = serve()
    async with (
        connect("asker") as asker,
        connect("sender") as sender,
        connect("watcher") as watcher,
    ):
        await watcher.add_watch("landing", Query(["heliport"]))
        assert list(await watcher.watches()) == ["landing"]
        async with watcher.alerts() as alerts:
            receipts = await sender.send([("north", NORTH), ("bad", MUX_OVER_ONE)])
            assert [receipt.status for receipt in receipts] == ["indexed", "rejected"]
            assert (await anext(alerts)).document == "north"
        assert (await asker.query(["heliport"])).total == 1
        for forbidden in (
            lambda: asker.delete("north"),
            lambda: asker.remove_watch("landing"),
            lambda: sender.query(["heliport"]),
        ):
            with pytest.raises(BrokerError, match=r"(?i)authoriz"):
                await forbidden()
        assert (await asker.query(["heliport"])).total == 1
    assert daemon.stop() == 0


@pytest.mark.parametrize(
    ("kind", "operation"), [("topic", "Create"), ("topic", "Read"), ("group", "Read")]
)
def test_a_daemon_that_lacks_a_right_says_so_and_exits(grant, serve, kind, operation):
    grant(but=("daemon", kind, operation))
    daemon = serve(ready=False)
    assert daemon.wait_exit() == 1
    assert "authoriz" in daemon.wait_event("stopped by an error")["cause"].lower()
