"""promtool plays each incident to the rules: its alerts must fire, and no others."""

import pytest
import yaml

from tests.deploy.files import RULES, RULES_FILE
from tests.deploy.tools import run

MINUTES = 30
ALWAYS = f"x{MINUTES}"
BUCKET = "prtkq_query_duration_seconds_bucket"
PLACES = {"a": 0, "b": 1, "b-replica": 1}


def rising(per_minute):
    return f"0+{per_minute}{ALWAYS}"


def until(minutes, before, after):
    """`before`, but `after` for the last `minutes`."""
    return f"{before}x{MINUTES - minutes} {after}x{minutes}"


HEALTHY = {
    "up": f"1{ALWAYS}",
    "process_start_time_seconds": f"1{ALWAYS}",
    "prtkq_ready": f"1{ALWAYS}",
    "prtkq_consumer_lag_messages": f"50{ALWAYS}",
    "prtkq_ingest_stalled_seconds": f"0{ALWAYS}",
    "prtkq_truncations_total": rising(0),
    "prtkq_expired_queries_total": rising(0),
    "prtkq_disk_free_bytes": f"900{ALWAYS}",
    "prtkq_disk_size_bytes": f"1000{ALWAYS}",
    'prtkq_calibration_info fingerprint="none"': f"1{ALWAYS}",
    'prtkq_documents_total status="indexed"': rising(1000),
    'prtkq_documents_total status="rejected"': rising(10),
    'prtkq_queries_total status="ok"': rising(1000),
    'prtkq_queries_total status="invalid"': rising(0),
    'prtkq_queries_total status="timeout"': rising(1),
    'prtkq_queries_total status="error"': rising(0),
    f'{BUCKET} le="1"': rising(995),
    f'{BUCKET} le="2.5"': rising(1000),
    f'{BUCKET} le="+Inf"': rising(1000),
}
GONE = dict.fromkeys([*HEALTHY, "prtkq_daemon_info"])
DOWN = GONE | {"up": f"0{ALWAYS}"}
IDLE = {name: rising(0) for name in HEALTHY if "_total" in name or BUCKET in name}

# What differs from HEALTHY, by instance; then the alerts, each with its instance if it has one.
INCIDENTS = {
    "all is well": ({}, []),
    "no traffic": ({"a": IDLE | {"prtkq_consumer_lag_messages": f"0{ALWAYS}"}}, []),
    "a replica is down": ({"b": DOWN}, ["PrtkqDown b"]),
    "a shard is down": ({"a": DOWN}, ["PrtkqDown a", "PrtkqShardUnserved"]),
    "a shard's pod is deleted": ({"a": GONE}, ["PrtkqShardUnserved"]),
    "nothing is scraped": (dict.fromkeys(PLACES, GONE), ["PrtkqDown"]),
    "a scrape is missed": ({"a": {"up": until(1, 1, 0)}}, []),
    "a replica catches up": ({"b": {"prtkq_ready": until(10, 1, 0)}}, []),
    "a replica stays unready": ({"b": {"prtkq_ready": until(20, 1, 0)}}, ["PrtkqNotReady b"]),
    "a shard is unready": ({"a": {"prtkq_ready": until(10, 1, 0)}}, ["PrtkqShardUnserved"]),
    "one restart": ({"a": {"process_start_time_seconds": until(5, 1, 2)}}, []),
    "a crash loop": ({"a": {"process_start_time_seconds": rising(60)}}, ["PrtkqRestarting a"]),
    "a burst": ({"a": {"prtkq_consumer_lag_messages": until(5, 0, 90000)}}, []),
    "overload": ({"a": {"prtkq_consumer_lag_messages": rising(1000)}}, ["PrtkqLagging a"]),
    "a failover": ({"a": {"prtkq_ingest_stalled_seconds": until(1, 0, 12)}}, []),
    "a stall": ({"a": {"prtkq_ingest_stalled_seconds": rising(60)}}, ["PrtkqIngestStalled a"]),
    "a broker loses its latest messages": (
        {"a": {"prtkq_truncations_total": until(5, 0, 1)}},
        ["PrtkqBrokerLostMessages a"],
    ),
    "a loss is found before the first scrape": (
        {"a": {"prtkq_truncations_total": f"1{ALWAYS}"}},
        ["PrtkqBrokerLostMessages a"],
    ),
    "one replica is calibrated": (
        {
            "b": {
                'prtkq_calibration_info fingerprint="none"': None,
                'prtkq_calibration_info fingerprint="0123456789abcdef"': f"1{ALWAYS}",
            }
        },
        ["PrtkqCalibrationsDiffer"],
    ),
    "little disk": ({"a": {"prtkq_disk_free_bytes": f"50{ALWAYS}"}}, ["PrtkqDiskLow a"]),
    "a roomy disk fills": ({"a": {"prtkq_disk_free_bytes": f"900-5{ALWAYS}"}}, []),
    "a disk fills": ({"a": {"prtkq_disk_free_bytes": f"350-5{ALWAYS}"}}, ["PrtkqDiskFilling a"]),
    "old queries after a stop": ({"a": {"prtkq_expired_queries_total": until(12, 0, 900)}}, []),
    "a caller's clock is slow": (
        {"a": {"prtkq_expired_queries_total": rising(5)}},
        ["PrtkqQueriesExpiring a"],
    ),
    "a broken producer": (
        {"a": {'prtkq_documents_total status="rejected"': rising(60)}},
        ["PrtkqRejectingDocuments a"],
    ),
    "a careless caller": ({"a": {'prtkq_queries_total status="invalid"': rising(9000)}}, []),
    "timeouts": (
        {"a": {'prtkq_queries_total status="timeout"': rising(15)}},
        ["PrtkqQueriesFailing a"],
    ),
    "errors among invalid queries": (
        {
            "a": {
                'prtkq_queries_total status="error"': rising(15),
                'prtkq_queries_total status="invalid"': rising(9000),
            }
        },
        ["PrtkqQueriesFailing a"],
    ),
    "slow queries": ({"a": {f'{BUCKET} le="1"': rising(980)}}, ["PrtkqQueriesSlow a"]),
}


def input_series(changes):
    for instance, shard in PLACES.items():
        changed = changes.get(instance, {})
        info = changed.get("prtkq_daemon_info", f"1{ALWAYS}")
        series = HEALTHY | changed | {f'prtkq_daemon_info shard="{shard}" shards="2"': info}
        for key, values in series.items():
            name, *labels = [*key.split(), 'job="prtkq"', f'instance="{instance}"']
            if values:
                yield {"series": f"{name}{{{','.join(labels)}}}", "values": values}


def sample(alert):
    name, _, instance = alert.partition(" ")
    where = f',instance="{instance}"' if instance else ""
    return {"labels": f'{{alertname="{name}"{where}}}', "value": 1}


def play(folder, changes, **expectations):
    test = {"interval": "1m", "input_series": list(input_series(changes)), **expectations}
    file = folder / "rules_test.yml"
    file.write_text(yaml.safe_dump({"rule_files": [str(RULES_FILE)], "tests": [test]}))
    return run("promtool", "test", "rules", file)


@pytest.mark.parametrize("incident", INCIDENTS)
def test_an_incident_raises_its_own_alerts_only(incident, tmp_path):
    changes, alerts = INCIDENTS[incident]
    firing = {
        "expr": 'count by (alertname, instance) (ALERTS{alertstate="firing"})',
        "eval_time": f"{MINUTES}m",
        "exp_samples": list(map(sample, alerts)),
    }
    assert "SUCCESS" in play(tmp_path, changes, promql_expr_test=[firing])


@pytest.mark.parametrize(
    ("incident", "summary"),
    [
        ("a replica is down", "b is out of reach."),
        ("nothing is scraped", "Every daemon is out of reach."),
        ("overload", "a is 30k messages behind."),
        ("a stall", "a has been unable to index for 30m 0s."),
        ("little disk", "a has 5% of its disk left."),
        ("a broken producer", "a rejects 5.66% of its documents."),
        ("slow queries", "a takes over 1.75s for 1 query in 100."),
    ],
)
def test_a_summary_says_where_and_how_bad(incident, summary, tmp_path):
    changes, (alert,) = INCIDENTS[incident]
    name, _, instance = alert.partition(" ")
    (rule,) = (rule for rule in RULES if rule["alert"] == name)
    expected = {
        "exp_labels": rule["labels"]
        | {"job": "prtkq"}
        | ({"instance": instance} if instance else {}),
        "exp_annotations": rule["annotations"] | {"summary": summary},
    }
    check = {"alertname": name, "eval_time": f"{MINUTES}m", "exp_alerts": [expected]}
    assert "SUCCESS" in play(tmp_path, changes, alert_rule_test=[check])


def test_every_rule_has_an_incident_a_severity_and_a_runbook_line():
    raised = {alert.split()[0] for _, alerts in INCIDENTS.values() for alert in alerts}
    assert raised == {rule["alert"] for rule in RULES}
    for rule in RULES:
        assert rule["labels"]["severity"] in ("warning", "critical")
        assert rule["annotations"].keys() == {"summary", "runbook"}
