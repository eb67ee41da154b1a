"""docs/operations.md lists exactly what exists, and its way to restore works."""

import re
import shutil

from prtkq_daemon import Client
from prtkq_daemon.cli.serve import serve
from prtkq_daemon.kafka.local_broker import LocalBroker
from prtkq_daemon.monitoring.metrics import Metrics
from prtkq_daemon.protocol.shard import Shard
from tests.daemon.processes import PATIENCE, Daemon, prtkq
from tests.daemon.samples import saying
from tests.deploy.files import RULES
from tests.deploy.tools import ROOT

SUFFIXES = {"counter": "_total", "info": "_info"}


def listed(heading):
    """The names in the first column of the section's table."""
    section = (ROOT / "docs" / "operations.md").read_text().split(f"\n## {heading}\n")[1]
    cells = re.findall(r"^\|([^|]*)\|", section.split("\n## ")[0], re.M)
    return set(re.findall(r"`(.+?)`", " ".join(cells)))


def test_the_settings():
    flags = {option.opts[0] for option in serve.params}
    assert listed("Settings") == {flag for flag in flags if not re.match("--tls|--sasl", flag)}


def test_the_numeric_defaults():
    page = (ROOT / "docs" / "operations.md").read_text()
    numeric = [option for option in serve.params if type(option.default) in (int, float)]
    assert numeric
    for option in numeric:
        assert re.search(rf"`{option.opts[0]}` \|[^|]*\b{option.default:g} \|", page), option.name


def test_the_metrics():
    families = Metrics(Shard(), "replica").registry.collect()
    names = {family.name + SUFFIXES.get(family.type, "") for family in families}
    assert listed("Metrics") == {name for name in names if name.startswith("prtkq_")}


def test_the_runbook():
    assert listed("Runbook") == {rule["alert"] for rule in RULES}


async def test_a_restored_backup_indexes_only_what_came_after_it(tmp_path):
    with (
        LocalBroker(tmp_path / "broker") as broker,
        Daemon(tmp_path / "daemon", "--kafka", broker.address) as daemon,
    ):
        async with Client(broker.address, timeout=PATIENCE) as client:
            await client.add("before", saying("ship"))
            assert prtkq("backup", "--index", daemon.index, tmp_path / "monday").returncode == 0
            assert prtkq("check", "--index", tmp_path / "monday").returncode == 0
            await client.add("after", saying("ship"))
            daemon.stop()
            daemon.index.rename(tmp_path / "damaged")
            shutil.copytree(tmp_path / "monday", daemon.index)
            daemon.start()
            assert (await client.query(["ship"])).total == 2
        assert daemon.metric("prtkq_documents_total", status="indexed") == 1
