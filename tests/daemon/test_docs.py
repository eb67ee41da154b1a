import json
import os
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft7Validator

from prtkq_daemon.protocol.topics import Topics
from prtkq_stream import NotFoundError, Query
from prtkq_stream.query import FIELDS
from tests.daemon.processes import PATIENCE, PRTKQ, environment
from tests.daemon.samples import MUX_OVER_ONE, NORTH

ROOT = Path(__file__).parents[2]
SPEC = yaml.safe_load((ROOT / "docs/asyncapi.yaml").read_text())


def resolved(node):
    if isinstance(node, list):
        return [resolved(item) for item in node]
    if not isinstance(node, dict):
        return node
    if "$ref" not in node:
        return {name: resolved(value) for name, value in node.items()}
    target = SPEC
    for step in node["$ref"].split("/")[1:]:
        target = target[step]
    return resolved(target)


def descriptions():
    """Of each topic's message, by the topic's name without its prefix."""
    return {
        channel["address"].removeprefix("{prefix}."): next(iter(channel["messages"].values()))
        for channel in resolved(SPEC)["channels"].values()
    }


def member_names(node):
    """Of every object at any depth, in a message or in a schema."""
    if isinstance(node, list):
        return set().union(*map(member_names, node))
    if isinstance(node, dict):
        return set(node) | member_names([v for name, v in node.items() if name != "attributes"])
    return set()


async def make_every_kind_of_message(client):
    await client.add_watch("danger", Query(["hazard"], 0.2))
    long = b"<list>%b</list>" % (b"<item>herring</item>" * 5000)
    await client.send([("north", NORTH), ("bad", MUX_OVER_ONE), ("gone", None), ("long", long)])
    await client.remove_watch("danger")
    await client.query(["road", "building"], 0.2, bounds_only=True)
    await client.query(["hazard"], 0.9)
    await client.query(["herring"], limit=0)
    await client.explain(["hazard", "building"], "north", "1.1")
    with suppress(NotFoundError):
        await client.explain(["hazard"], "south")


async def test_real_messages_fit_the_asyncapi_description(client, shared):
    await make_every_kind_of_message(client)
    assert {f"p.{topic}" for topic in descriptions()} == set(Topics.under("p").names)
    for topic, description in descriptions().items():
        assert shared.messages(topic)
        for message in shared.messages(topic):
            decode = (lambda v: v.decode("latin-1")) if "contentType" in description else json.loads
            payload = message.value() and decode(message.value())
            headers = {name: value.decode() for name, value in message.headers() or ()}
            Draft7Validator(description["payload"]).validate(payload)
            Draft7Validator(description.get("headers", {})).validate(headers)
            assert member_names(payload) <= member_names(description["payload"])


def test_every_query_option_is_described():
    assert SPEC["components"]["schemas"]["query"]["properties"].keys() == set(FIELDS)


def examples(language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs/kafka.md").read_text(), re.DOTALL)


def test_the_example_messages_fit_it_too():
    for topic, example in zip(["queries", "receipts", "watches"], examples("json"), strict=True):
        Draft7Validator(descriptions()[topic]["payload"]).validate(json.loads(example))


@pytest.fixture
def run(start_daemon, kafka, prefix):
    start_daemon()
    path = f"{Path(PRTKQ).parent}{os.pathsep}{os.environ['PATH']}"
    settings = environment(PRTKQ_KAFKA=kafka, PRTKQ_TOPIC_PREFIX=prefix, PATH=path)
    return lambda *command: subprocess.check_output(
        command, cwd=ROOT, env=settings, text=True, timeout=PATIENCE
    )


def test_the_examples_run(run, kafka, prefix):
    (shell,), (python, _) = examples("sh"), examples("python")
    # The first two lines start a daemon and say where it is, which the fixture has done.
    assert "moored: " in run("sh", "-ec", shell.split("\n", 2)[2])
    python = python.replace('"127.0.0.1:9092"', f"{kafka!r}, prefix={prefix!r}")
    assert run(sys.executable, "-c", python) == "north\n0.9\n"


def test_the_producer_runs(run, kafka, prefix, wire):
    _, producer = examples("python")
    run(sys.executable, "-c", producer.replace("127.0.0.1:9092", kafka).replace("prtkq", prefix))
    assert json.loads(wire.wait_for("receipts", "P0001").value())["status"] == "indexed"
    assert wire.documents_with("ship", "harbor") == ["P0001"]
