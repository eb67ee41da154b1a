import json
import subprocess
from pathlib import Path

from tests.cluster.apache import QUICK_START
from tests.cluster.broker import JARS
from tests.cluster.reaper import doomed_group
from tests.daemon.fixtures import needs_apache
from tests.daemon.processes import PATIENCE
from tests.daemon.samples import NORTH
from tests.daemon.wire import Wire

EXAMPLE = Path(__file__).parents[2] / "examples/spring/Ask.java"


@needs_apache
def test_the_spring_example_gets_its_reply(kafka, prefix, start_daemon):
    start_daemon()
    with Wire(kafka, prefix) as wire:
        wire.create_topic("replies", partitions=2)
        wire.index([("north", NORTH)])
        java = ["java", *QUICK_START, "--class-path", JARS / "spring/*", EXAMPLE]
        run = subprocess.run(
            [*java, kafka, prefix, '{"keywords": ["heliport"]}'],
            capture_output=True,
            text=True,
            timeout=PATIENCE,
            check=False,
            process_group=doomed_group(),
        )
        assert run.returncode == 0, run.stderr
        (answer,) = json.loads(run.stdout)["answers"]
        assert (answer["document"], answer["probability"]) == ("north", 0.5)
        assert (len(wire.messages("replies")), wire.messages("results")) == (1, [])
