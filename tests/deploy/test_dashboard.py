"""The dashboard's form. test_monitoring.py runs its queries."""

import re
from collections import Counter

import pytest

from tests.deploy.files import DASHBOARD, PANELS

SOURCE = {"type": "prometheus", "uid": "${datasource}"}
# Grafana prints a unit that it does not know as a suffix, without complaint.
UNITS = {"short", "cps", "ops", "reqps", "percentunit", "s", "bytes", "Bps"}


@pytest.mark.parametrize("panel", PANELS, ids=lambda panel: panel["title"])
def test_a_panel_explains_itself_and_obeys_the_variables(panel):
    assert panel["description"].endswith(".")
    assert panel["fieldConfig"]["defaults"]["unit"] in UNITS
    assert panel["datasource"] == SOURCE
    assert len({target["refId"] for target in panel["targets"]}) == len(panel["targets"]) > 0
    for target in panel["targets"]:
        selectors = re.findall(r"\b(?:prtkq_\w+|process_\w+|up)\b(\{[^}]*\})?", target["expr"])
        assert selectors
        assert all('instance=~"$instance"' in selector for selector in selectors)
        assert "vector(" not in target["expr"], "a constant would hide missing data"


def test_all_instances_means_those_of_the_chosen_shards():
    source, shard, instance = DASHBOARD["templating"]["list"]
    assert (source["name"], source["type"]) == ("datasource", "datasource")
    assert shard["datasource"] == instance["datasource"] == SOURCE
    assert "allValue" not in instance


def test_panels_have_their_own_ids_and_fill_the_grid_without_overlap():
    panels = DASHBOARD["panels"]
    assert len({panel["id"] for panel in panels}) == len(panels)
    cells = Counter(
        (x, y)
        for box in (panel["gridPos"] for panel in panels)
        for x in range(box["x"], box["x"] + box["w"])
        for y in range(box["y"], box["y"] + box["h"])
    )
    assert cells == {(x, y): 1 for x in range(24) for y in range(len(cells) // 24)}
