"""Each deployment file is valid, and agrees with the others."""

import re
import shlex
import tomllib
from pathlib import PurePosixPath

import pytest

from tests.daemon.processes import PRTKQ
from tests.deploy.files import (
    COMPOSE,
    CONTAINER,
    IMAGE,
    IMAGE_ENV,
    PROMETHEUS,
    SERVICE,
    STATEFUL_SET,
    UNIT_FILE,
    read_yaml,
    unit_values,
)
from tests.deploy.tools import DEPLOY, GRAFANA, ROOT, run

SERVICES = COMPOSE["services"]
METRICS_PORT = int(IMAGE_ENV["PRTKQ_METRICS_PORT"])


def mounts(service):
    """Sources, by where they appear in the container."""
    volumes = (volume.split(":") for volume in SERVICES[service]["volumes"])
    return {PurePosixPath(target): source for source, target, *_ in volumes}


def mounted(service, path):
    """The file of this repository that the service finds at `path`."""
    for target, source in mounts(service).items():
        if PurePosixPath(path).is_relative_to(target):
            return (DEPLOY / source / PurePosixPath(path).relative_to(target)).resolve(strict=True)
    return None


def test_the_dockerfile_passes_hadolint():
    run("hadolint", DEPLOY / "Dockerfile")


def test_the_build_context_holds_what_the_package_is_made_from():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    folders = project["tool"]["setuptools"]["package-dir"].values()
    needed = {"pyproject.toml", "setup.py", "constraints.txt", project["project"]["readme"]}
    needed |= {PurePosixPath(folder).parts[0] for folder in folders}
    admitted = re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.M)
    assert needed <= {name for name in admitted if (ROOT / name).exists()}


def test_the_image_is_tagged_with_the_version_of_the_package():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert SERVICES["prtkq"]["image"] == CONTAINER["image"] == f"prtkq-stream:{version}"


def test_the_image_and_the_pods_run_as_one_user_who_is_not_root():
    context = STATEFUL_SET["spec"]["template"]["spec"]["securityContext"]
    assert IMAGE["USER"] == [f"{context['runAsUser']}:{context['fsGroup']}"]
    assert context["runAsUser"] > 0


def test_the_index_is_inside_a_lasting_volume():
    home = PurePosixPath(IMAGE_ENV["PRTKQ_INDEX"]).parent
    assert IMAGE["VOLUME"] == [str(home)]
    assert mounts("prtkq")[home] in COMPOSE["volumes"]
    (claim,) = STATEFUL_SET["spec"]["volumeClaimTemplates"]
    assert {"name": claim["metadata"]["name"], "mountPath": str(home)} in CONTAINER["volumeMounts"]
    (state,) = unit_values("StateDirectory")
    assert f"PRTKQ_INDEX=/var/lib/{state}/index" in unit_values("Environment")


def test_the_compose_file_follows_the_specification():
    run("check-jsonschema", "--builtin-schema", "vendor.compose-spec", DEPLOY / "compose.yaml")


@pytest.mark.parametrize("name", SERVICES)
def test_a_compose_service_is_pinned_on_loopback_and_has_its_files(name):
    assert re.search(r":v?\d+\.\d+\.\d+$", SERVICES[name]["image"])
    assert all(port.startswith("127.0.0.1:") for port in SERVICES[name]["ports"])
    for source in mounts(name).values():
        assert (DEPLOY / source).exists() if "/" in source else source in COMPOSE["volumes"]


def test_kafka_advertises_the_addresses_that_its_clients_are_given():
    kafka = SERVICES["kafka"]

    def listeners(variable):
        return dict(entry.split("://") for entry in kafka["environment"][variable].split(","))

    bound, advertised = listeners("KAFKA_LISTENERS"), listeners("KAFKA_ADVERTISED_LISTENERS")
    given = SERVICES["prtkq"]["environment"]["PRTKQ_KAFKA"]
    assert given == advertised["CONTAINERS"] == f"kafka{bound['CONTAINERS']}"
    assert kafka["ports"] == [advertised["HOST"] + bound["HOST"]]


def test_the_prometheus_of_compose_finds_its_rules_and_the_daemon():
    for name in ("prometheus.yml", *PROMETHEUS["rule_files"]):
        assert mounted("prometheus", f"/etc/prometheus/{name}").name == name
    (job,) = PROMETHEUS["scrape_configs"]
    assert job["static_configs"] == [{"targets": [f"prtkq:{METRICS_PORT}"]}]


def test_the_grafana_of_compose_finds_the_dashboard_and_prometheus():
    environment = SERVICES["grafana"]["environment"]

    def provisioned(file):
        return read_yaml(mounted("grafana", f"/etc/grafana/provisioning/{file}"))

    (provider,) = provisioned("dashboards/prtkq.yaml")["providers"]
    assert mounted("grafana", provider["options"]["path"]) == (GRAFANA / "dashboards").resolve()
    assert mounted("grafana", environment["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]).is_file()
    (source,) = provisioned("datasources/prometheus.yaml")["datasources"]
    port = SERVICES["prometheus"]["ports"][0].rpartition(":")[2]
    assert environment[source["url"].removeprefix("$")] == f"http://prometheus:{port}"
    assert source["jsonData"]["timeInterval"] == PROMETHEUS["global"]["scrape_interval"]


@pytest.mark.parametrize("name", ["prometheus.yml", "kubernetes.yml"])
def test_promtool_accepts_the_configuration(name):
    run("promtool", "check", "config", "--lint-fatal", DEPLOY / "prometheus" / name)


def test_systemd_accepts_the_unit(tmp_path):
    program = shlex.split(unit_values("ExecStart")[0])[0]
    unit = tmp_path / UNIT_FILE.name
    unit.write_text(UNIT_FILE.read_text().replace(program, PRTKQ))
    # Without this option, a misspelt key is only a warning.
    run("systemd-analyze", "verify", "--recursive-errors=no", unit)


def test_systemd_rates_the_unit_as_hardened():
    run("systemd-analyze", "security", "--offline=true", "--threshold=15", UNIT_FILE)


@pytest.mark.parametrize("version", ["1.29", "1.35"])
def test_the_manifests_follow_the_schemas_of_kubernetes(version):
    manifests = DEPLOY / "kubernetes" / "prtkq.yaml"
    report = run("kubernetes-validate", "--strict", "--kubernetes-version", version, manifests)
    # A kind without a schema is only a warning.
    assert report.count("passed") == 2, report


def test_prometheus_finds_the_pods_through_the_service():
    (port,) = SERVICE["spec"]["ports"]
    name = SERVICE["metadata"]["name"]
    (job,) = read_yaml(DEPLOY / "prometheus" / "kubernetes.yml")["scrape_configs"]
    assert job["job_name"] == PROMETHEUS["scrape_configs"][0]["job_name"]
    assert job["dns_sd_configs"][0]["names"][0].startswith(f"_{port['name']}._tcp.{name}.")
    assert STATEFUL_SET["spec"]["serviceName"] == name
    labels = STATEFUL_SET["spec"]["template"]["metadata"]["labels"]
    assert SERVICE["spec"]["selector"].items() <= labels.items()
    assert CONTAINER["ports"] == [{"name": port["targetPort"], "containerPort": METRICS_PORT}]
    assert port["port"] == METRICS_PORT
