"""Cases whose answers were worked out elsewhere, the paper's examples among them."""

import json
from pathlib import Path

import pytest

from tests import worlds
from tests.indexing import by_dewey, put

CASES = [
    json.loads(line) for line in Path(__file__).with_name("cases.jsonl").read_text().splitlines()
]


@pytest.mark.parametrize("algorithm", ["pi", "baseline"])
def test_every_case_through_an_index(index, algorithm):
    for case in CASES:
        put(index, {"case": case["xml"]})
        result = index.query(
            case["keywords"], case["threshold"], algorithm, 0, semantics=case["semantics"]
        )
        assert by_dewey(result) == pytest.approx(case["answers"], abs=1e-9), case["name"]


def test_the_enumerator_agrees_with_every_case():
    for case in CASES:
        found = worlds.answers(case["xml"], case["keywords"], case["threshold"], case["semantics"])
        assert found == pytest.approx(case["answers"], abs=1e-9), case["name"]
