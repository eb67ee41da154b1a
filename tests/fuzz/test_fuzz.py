"""The first cases of every target. `python -m tests.fuzz TARGET --first NUMBER` repeats one."""

import random

import pytest

from tests.fuzz import inputs, stored

CASES = {
    stored.unnoticed: 100,
    stored.resealed: 400,
    stored.format_1: 100,
    inputs.markup: 400,
    inputs.scanner: 1000,
    inputs.words: 300,
    inputs.detections: 150,
}


@pytest.mark.parametrize("target", CASES, ids=lambda target: target.__name__)
def test_the_first_cases(target):
    for number in range(CASES[target]):
        try:
            target(random.Random(number))
        except Exception as error:
            error.add_note(f"in case {number}")
            raise
