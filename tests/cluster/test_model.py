"""The chaos run's model notices each kind of fault."""

import pytest

from tests.cluster.chaos.model import Change, Model, Watch

WORDS = ["ship", "tank"]


@pytest.fixture
def model():
    """North gave 0.25 at offset 0, then a watch was made, and it gave 0.4 at offset 1."""
    model = Model(["north"])
    for offset, chance in enumerate([0.5, 0.8]):
        model.watches["moored"] = Watch(WORDS, sent_at=offset - 0.5, acknowledged_at=offset - 0.5)
        chances = {"ship": 0.5, "tank": chance}
        model.record(Change("north", "indexed", chances, offset, offset, (3, offset)))
    return model


@pytest.mark.parametrize(
    ("answers", "confirmed", "is_right"),
    [
        ([], {}, True),
        ([("north", 0.25)], {3: 0}, True),
        ([("north", 0.4)], {3: 0}, True),
        ([], {3: 0}, False),
        ([("north", 0.25)], {3: 1}, False),
        ([("north", 0.41)], {}, False),
        ([("north", 0.4), ("north", 0.4)], {}, False),
        ([("aborted", 0.4)], {}, False),
    ],
)
def test_answers(model, answers, confirmed, is_right):
    model.check_answers(WORDS, answers, confirmed)
    assert (not model.faults) == is_right


def test_an_index_has_the_latest_versions_of_its_own_partitions(model):
    model.check_index(WORDS, [("north", 0.4)], [3])
    model.check_index(WORDS, [], [2])
    assert not model.faults
    for answers, partitions in [([("north", 0.25)], [3]), ([], [3]), ([("north", 0.4)], [2])]:
        model.check_index(WORDS, answers, partitions)
    assert len(model.faults) == 3


def test_only_a_document_after_the_watch_raises_an_alert(model):
    model.check_alert("moored", "north", [0.4])
    assert not model.faults
    model.check_alert("moored", "north", [0.25])
    assert model.faults


def test_what_is_owed(model):
    model.record(Change("broken", "rejected", place=(3, 2)))
    receipts = {(3, 0): ("indexed", 5), (3, 1): ("indexed", 5), (3, 2): ("rejected", 5)}
    alerts, letters = {("moored", (3, 1))}, {(3, 2)}
    assert not list(model.missing(receipts, alerts, letters))
    for lacking, owed in [
        ((receipts | {(3, 0): ("deleted", 5)}, alerts, letters), "the receipt"),
        ((receipts, set(), letters), "the alert"),
        ((receipts, alerts, set()), "the dead letter"),
    ]:
        (missing,) = model.missing(*lacking)
        assert missing.startswith(owed)
