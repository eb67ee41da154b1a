"""What the files in deploy/ and grafana/ say."""

import json
import re
import shlex
from collections import defaultdict

import yaml

from tests.deploy.tools import DEPLOY, GRAFANA


def read_yaml(path):
    return yaml.safe_load(path.read_text())


COMPOSE = read_yaml(DEPLOY / "compose.yaml")
SERVICE, STATEFUL_SET = yaml.safe_load_all((DEPLOY / "kubernetes" / "prtkq.yaml").read_text())
(CONTAINER,) = STATEFUL_SET["spec"]["template"]["spec"]["containers"]

PROMETHEUS = read_yaml(DEPLOY / "prometheus" / "prometheus.yml")
RULES_FILE = DEPLOY / "prometheus" / "alerts.yml"
RULES = [rule for group in read_yaml(RULES_FILE)["groups"] for rule in group["rules"]]

DASHBOARD = json.loads((GRAFANA / "dashboards" / "prtkq.json").read_text())
PANELS = [panel for panel in DASHBOARD["panels"] if panel["type"] != "row"]


def assignments(words):
    return dict(word.split("=", 1) for word in words)


def _last_stage():
    """The arguments of each kind of instruction, in order."""
    text = (DEPLOY / "Dockerfile").read_text().replace("\\\n", " ")
    instructions = defaultdict(list)
    for name, argument in re.findall(r"^([A-Z]+) +(.*)", text[text.rindex("\nFROM ") :], re.M):
        instructions[name].append(argument)
    return dict(instructions)


IMAGE = _last_stage()
IMAGE_ENV = assignments(shlex.split(" ".join(IMAGE["ENV"])))

UNIT_FILE = DEPLOY / "systemd" / "prtkq.service"
UNIT_ENV_FILE = DEPLOY / "systemd" / "prtkq.env"


def unit_values(key):
    return re.findall(rf"^{key}=(.*)", UNIT_FILE.read_text(), re.M)
