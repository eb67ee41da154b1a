"""Real daemons for tests and benchmarks, and ways to look at them."""

import json
import os
import signal
import subprocess
import sys
import urllib.error
import urllib.request
from pathlib import Path

import psutil
from prometheus_client.parser import text_string_to_metric_families

from tests.cluster.reaper import doomed_group
from tests.cluster.waiting import PATIENCE, wait_until

PRTKQ = str(Path(sys.executable).with_name("prtkq"))

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def environment(**variables):
    """The developer's own PRTKQ_* settings must not reach a test's processes."""
    return {k: v for k, v in os.environ.items() if not k.startswith("PRTKQ_")} | variables


def prtkq(*arguments, env=None, **options):
    return subprocess.run(
        [PRTKQ, *map(str, arguments)],
        env=environment(**env or {}),
        capture_output=True,
        text=True,
        timeout=PATIENCE,
        check=False,
        **options,
    )


class Daemon:
    """`prtkq serve` with its index and log in `folder`. It can be started again once stopped."""

    def __init__(self, folder, *arguments, env=None):
        folder.mkdir(parents=True, exist_ok=True)
        self.index = folder / "index"
        self.arguments = list(map(str, arguments))
        # One worker starts sooner; a test that needs more says so in its arguments.
        self.env = {"PRTKQ_WORKERS": "1"} | (env or {})
        self.launcher = []
        """A command to run it through."""
        self.process = None
        self._log = folder / "log"

    def __enter__(self):
        return self.start()

    def __exit__(self, *exception):
        self.stop()

    def start(self, *arguments, ready=True, **popen_options):
        command = [PRTKQ, "serve", "--index", str(self.index), "--metrics-port", "0"]
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [*self.launcher, *command, *self.arguments, *arguments],
                env=environment(**self.env),
                stderr=log,
                process_group=doomed_group(),
                **popen_options,
            )
        if ready:
            self.wait_ready()
        return self

    def wait_ready(self):
        wait_until(self.is_ready, "the daemon to be ready", pause=0.05)

    def is_ready(self):
        assert self.process.poll() is None, self.log
        return self.get("/readyz")[0] == 200

    def stop(self, how=signal.SIGTERM):
        """Return its exit code."""
        if self.process is None:
            return None
        self.process.send_signal(how)
        return self.wait_exit()

    def kill(self):
        self.stop(signal.SIGKILL)

    def wait_exit(self):
        try:
            return self.process.wait(PATIENCE)
        finally:
            self.process.kill()

    @property
    def log(self):
        """Of the latest start."""
        return self._log.read_text()

    def events(self, name):
        whole_lines = self.log.split("\n")[:-1]
        records = (json.loads(line) for line in whole_lines if line.startswith("{"))
        return [record for record in records if record["event"] == name]

    def wait_event(self, name):
        def found():
            running = self.process.poll() is None
            events = self.events(name)
            assert events or running, self.log
            return events

        return wait_until(found, f"{name!r} in the log")[-1]

    @property
    def metrics_port(self):
        return self.wait_event("started")["metrics_port"]

    def get(self, path):
        try:
            response = _DIRECT.open(f"http://127.0.0.1:{self.metrics_port}{path}", timeout=PATIENCE)
        except urllib.error.HTTPError as refusal:
            response = refusal
        with response:
            return response.status, response.read().decode()

    def metric(self, name, **labels):
        families = text_string_to_metric_families(self.get("/metrics")[1])
        samples = (sample for family in families for sample in family.samples)
        (value,) = (s.value for s in samples if s.name == name and s.labels == labels)
        return value
