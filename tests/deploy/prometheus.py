"""A real Prometheus, and the requests that Grafana makes of one."""

import copy
import json
import re
import time
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from urllib.parse import urlencode

import yaml

from prtkq_daemon.kafka.tether import Tethered
from tests.daemon.processes import PATIENCE
from tests.deploy.files import DASHBOARD, PROMETHEUS, RULES_FILE
from tests.deploy.tools import tool

# Longer than any run, so that a rate covers all its traffic.
WINDOW = "30m"


@contextmanager
def run_prometheus(folder, targets):
    """With the shipped configuration, but for these targets and a faster pace."""
    config = copy.deepcopy(PROMETHEUS)
    config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    config["rule_files"] = [str(RULES_FILE.with_name(name)) for name in config["rule_files"]]
    config["scrape_configs"][0]["static_configs"] = [{"targets": targets}]
    folder.mkdir()
    (folder / "config").write_text(yaml.safe_dump(config))
    log = folder / "log"
    command = [tool("prometheus"), "--web.listen-address=127.0.0.1:0"]
    command += [f"--config.file={folder / 'config'}", f"--storage.tsdb.path={folder / 'data'}"]
    process = Tethered(command, log)

    def port():
        text = log.read_text()
        return "Server is ready" in text and re.search(r'"Listening on".*127.0.0.1:(\d+)', text)

    try:
        assert process.wait_until(port), log.read_text()
        yield Prometheus(int(port()[1]))
    finally:
        process.stop()


class Prometheus:
    def __init__(self, port):
        self._port = port
        self._started = int(time.time())

    def get(self, path, **parameters):
        with closing(HTTPConnection("127.0.0.1", self._port, timeout=PATIENCE)) as connection:
            connection.request("GET", f"/api/v1/{path}?{urlencode(parameters)}")
            reply = json.load(connection.getresponse())
        assert reply["status"] == "success", (parameters, reply)
        return reply["data"]

    def values(self, query):
        return [float(series["value"][1]) for series in self.get("query", query=query)["result"]]

    def variables(self, **chosen):
        """The values of the dashboard's variables: All, unless chosen."""
        variables = {}
        for variable in DASHBOARD["templating"]["list"]:
            if variable["type"] == "query":
                query = _interpolate(variable["query"]["query"], variables)
                selector, label = re.fullmatch(r"label_values\((.+), (\w+)\)", query).groups()
                options = self.get(f"label/{label}/values", **{"match[]": selector})
                variables[variable["name"]] = chosen.get(variable["name"], options)
        return variables

    def draw(self, target, variables):
        """The labels and the values of each series that a panel's target shows."""
        query = _interpolate(target["expr"], variables)
        if target["instant"]:
            found = self.get("query", query=query)["result"]
            return [(series["metric"], [float(series["value"][1])]) for series in found]
        span = {"start": self._started, "end": time.time(), "step": 0.5}
        found = self.get("query_range", query=query, **span)["result"]
        return [(series["metric"], [float(v) for _, v in series["values"]]) for series in found]


def _interpolate(query, variables):
    texts = {"__rate_interval": WINDOW, "__range": WINDOW}
    for name, values in variables.items():
        texts[name] = f"({'|'.join(map(re.escape, values))})".replace("\\", "\\\\")
    return re.sub(r"\$(\w+)", lambda name: texts[name[1]], query)
