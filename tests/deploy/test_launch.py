"""The daemon works with the very arguments and environment that each deployment gives it."""

import json
import re
import shlex
import subprocess
import sys
from contextlib import ExitStack
from pathlib import PurePosixPath

import pytest

from prtkq_daemon import Client
from prtkq_daemon.cli.serve import serve
from prtkq_daemon.kafka.local_broker import LocalBroker
from tests.daemon.processes import PATIENCE, PRTKQ, Daemon, prtkq
from tests.daemon.samples import saying
from tests.deploy.files import (
    COMPOSE,
    CONTAINER,
    IMAGE,
    IMAGE_ENV,
    STATEFUL_SET,
    UNIT_ENV_FILE,
    assignments,
    unit_values,
)

KNOWN_VARIABLES = {option.envvar for option in serve.params} | {"PRTKQ_SASL_PASSWORD"}
ENTRYPOINT = json.loads(IMAGE["ENTRYPOINT"][0])
SHIPS = [(f"ship-{number}", saying("ship")) for number in range(24)]


class Deployed(Daemon):
    """Only its addresses and paths are swapped, and it inherits no variable."""

    def __init__(self, folder, kafka, command, given):
        super().__init__(folder)
        program, *self.arguments = command
        assert PurePosixPath(program).name == "prtkq"
        # The daemon would ignore a misspelt name.
        assert {name for name in given if name.startswith("PRTKQ_")} <= KNOWN_VARIABLES
        swaps = {
            "PRTKQ_INDEX": str(self.index),
            "PRTKQ_KAFKA": kafka,
            "PRTKQ_METRICS_HOST": "127.0.0.1",
            "PRTKQ_METRICS_PORT": "0",
        }
        assert swaps.keys() <= given.keys()
        self.env = given | swaps

    def start(self):
        with self._log.open("wb") as log:
            self.process = subprocess.Popen([PRTKQ, *self.arguments], env=self.env, stderr=log)
        return self


@pytest.fixture
def kafka(tmp_path):
    """One per test, since the deployments all use the default topics."""
    with LocalBroker(tmp_path / "broker") as broker:
        yield broker.address


async def assert_serves(kafka, *daemons):
    for daemon in daemons:
        daemon.wait_ready()
    async with Client(kafka, timeout=PATIENCE) as client:
        await client.send(SHIPS)
        assert (await client.query(["ship"])).total == len(SHIPS)


def health_check(port):
    program, *arguments = json.loads(IMAGE["HEALTHCHECK"][0].partition(" CMD ")[2])
    assert program == "python"
    environment = IMAGE_ENV | {"PRTKQ_METRICS_PORT": str(port)}
    return subprocess.call([sys.executable, *arguments], env=environment, timeout=PATIENCE)


def pod_environment(pod):
    fields, variables = {"metadata.name": pod}, {}
    for entry in CONTAINER["env"]:
        if "valueFrom" in entry:
            value = fields[entry["valueFrom"]["fieldRef"]["fieldPath"]]
        else:
            # As in Kubernetes, only earlier variables can be referred to.
            value = re.sub(r"\$\((\w+)\)", lambda name: variables[name[1]], entry["value"])
        variables[entry["name"]] = value
    return IMAGE_ENV | variables


async def test_compose(tmp_path, kafka):
    service = COMPOSE["services"]["prtkq"]
    command, given = ENTRYPOINT + service["command"], IMAGE_ENV | service["environment"]
    with Deployed(tmp_path / "daemon", kafka, command, given) as daemon:
        await assert_serves(kafka, daemon)
        assert health_check(daemon.metrics_port) == 0
        # As `docker compose exec` runs them: the container's variables stand in for options.
        asked = prtkq("ask", "ship", "--json", env=daemon.env)
        assert json.loads(asked.stdout)["total"] == len(SHIPS)
        assert prtkq("backup", tmp_path / "copy", env=daemon.env).returncode == 0
        assert daemon.stop() == 0


async def test_systemd(tmp_path, kafka):
    (command,) = map(shlex.split, unit_values("ExecStart"))
    assert unit_values("EnvironmentFile") == [f"/etc/prtkq/{UNIT_ENV_FILE.name}"]
    lines = [*unit_values("Environment"), UNIT_ENV_FILE.read_text()]
    given = assignments(shlex.split("\n".join(lines), comments=True))
    with Deployed(tmp_path / "daemon", kafka, command, given) as daemon:
        await assert_serves(kafka, daemon)
        assert daemon.stop() == 0


def test_the_settings_that_the_environment_file_suggests_exist():
    assert set(re.findall(r"PRTKQ_\w+", UNIT_ENV_FILE.read_text())) <= KNOWN_VARIABLES


def test_systemd_does_not_retry_a_wrong_setting(tmp_path):
    refused = prtkq("serve", env={"PRTKQ_INDEX": str(tmp_path), "PRTKQ_SHARD": "2/2"})
    assert unit_values("RestartPreventExitStatus") == [str(refused.returncode)]


async def test_kubernetes(tmp_path, kafka):
    count = STATEFUL_SET["spec"]["replicas"]
    names = [f"{STATEFUL_SET['metadata']['name']}-{ordinal}" for ordinal in range(count)]
    command = ENTRYPOINT + CONTAINER["args"]
    with ExitStack() as stack:
        pods = [
            stack.enter_context(Deployed(tmp_path / name, kafka, command, pod_environment(name)))
            for name in names
        ]
        await assert_serves(kafka, *pods)
        for ordinal, pod in enumerate(pods):
            started = pod.wait_event("started")
            assert (started["shard"], started["replica"]) == (f"{ordinal}/{count}", names[ordinal])
            assert pod.metric("prtkq_index_documents") > 0


def test_without_a_broker_a_container_is_alive_but_not_ready(tmp_path, unstarted_broker):
    command, given = ENTRYPOINT + CONTAINER["args"], pod_environment("prtkq-0")
    with Deployed(tmp_path / "daemon", unstarted_broker.address, command, given) as pod:
        statuses = {
            probe: pod.get(CONTAINER[probe]["httpGet"]["path"])[0]
            for probe in ("startupProbe", "livenessProbe", "readinessProbe")
        }
        assert statuses == {"startupProbe": 200, "livenessProbe": 200, "readinessProbe": 503}
        assert health_check(pod.metrics_port) == 0
    assert health_check(unstarted_broker.port) != 0
