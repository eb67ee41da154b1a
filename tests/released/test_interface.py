"""A program written against a release keeps working. The JSON files must never be remade."""

import json
from pathlib import Path

import pytest

from tests.released.surface import surface

HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def current():
    return surface(HERE.parents[1])


@pytest.fixture(params=["0.1.0"])
def released(request):
    return json.loads((HERE / f"interface-{request.param}.json").read_text())


def pairs(released, current, section):
    assert released[section].keys() <= current[section].keys()
    return [(name, facts, current[section][name]) for name, facts in released[section].items()]


def is_optional(parameter):
    return parameter.startswith("VAR_") or parameter.count(" ") > 1


def test_python_names_and_arguments(released, current):
    for name, old, new in pairs(released, current, "python"):
        before, after = old.get("parameters", []), new.get("parameters", [])
        positional = [parameter for parameter in before if parameter.startswith("POSITIONAL")]
        assert after[: len(positional)] == positional, name
        assert set(before) <= set(after), name
        assert not before or all(map(is_optional, set(after) - set(before))), name
        assert set(old.get("bases", ())) <= set(new.get("bases", ())), name
        assert (old.get("code"), old.get("async")) == (new.get("code"), new.get("async")), name


def test_commands_and_flags(released, current):
    for name, old, new in pairs(released, current, "flags"):
        if old:
            assert set(old["choices"]) <= set(new["choices"]), name
            assert new["required"] <= old["required"] and new["repeats"] >= old["repeats"], name
            assert all(old[fact] == new[fact] for fact in ("takes", "default", "variable")), name
    for name, new in current["flags"].items():
        if name not in released["flags"] and name.rpartition(" ")[0] in released["flags"]:
            assert not new.get("required"), name


def test_metrics_and_their_labels(released, current):
    for name, old, new in pairs(released, current, "metrics"):
        assert old["type"] == new["type"], name
        assert set(old["series"]) <= set(new["series"]), name


def test_members_of_messages(released, current):
    """tests/daemon/test_docs.py holds real messages to the same description."""
    for name, old, new in pairs(released, current, "messages"):
        assert set(old) <= set(new), name
        if name.endswith(("queries payload", "watches payload")):
            assert {fact for fact in new if fact.startswith("required")} <= set(old), name
