"""Shapes whose answers have a closed form, far past what can be enumerated."""

import pytest

from tests.indexing import by_dewey, put

pytestmark = [
    pytest.mark.parametrize("algorithm", ["pi", "baseline"]),
    pytest.mark.parametrize("segment_bytes", [20_000, 10**8]),
]


def test_many_rival_alternatives(index, algorithm, segment_bytes):
    count, chance = 10_000, 1e-4
    rivals = f'<mux><a prob="{chance}">x</a><a prob="{chance}">y</a></mux>'
    put(index, {"d": f"<r>{rivals * count}</r>"}, segment_bytes)
    both = 1 - 2 * (1 - chance) ** count + (1 - 2 * chance) ** count
    assert by_dewey(index.query(["x", "y"], 0.3, algorithm)) == pytest.approx({"1": both}, abs=1e-9)


def test_the_greatest_depth(index, algorithm, segment_bytes):
    opening = '<a prob="0.999">' + "filler " * 9
    put(index, {"d": opening * 999 + "<b>x y</b>" + "</a>" * 999}, segment_bytes)
    expected = {".".join("1" * 1000): 0.999**999}
    assert by_dewey(index.query(["x", "y"], 0.3, algorithm)) == pytest.approx(expected, abs=1e-9)


def test_chances_that_underflow(index, algorithm, segment_bytes):
    chain = '<a prob="0.001">x y filler filler filler' * 900 + "</a>" * 900
    put(index, {"d": f"<r>{chain}</r>"}, segment_bytes)
    expected = {"1.1": 0.001 - 1e-6, "1.1.1": 1e-6}
    assert by_dewey(index.query(["x", "y"], 1e-6, algorithm)) == pytest.approx(expected, abs=1e-9)


def test_twelve_keywords(index, algorithm, segment_bytes):
    pairs = "".join(f'<a prob="0.01">k{n} k{n + 6}</a>' for n in range(6))
    put(index, {"d": f"<r>{pairs * 300}</r>"}, segment_bytes)
    result = index.query([f"k{n}" for n in range(12)], 0.5, algorithm)
    assert by_dewey(result) == pytest.approx({"1": (1 - 0.99**300) ** 6}, abs=1e-9)


def test_a_wide_mux_that_rounding_pushed_past_one(index, algorithm, segment_bytes):
    put(index, {"d": "<r><mux>" + '<a prob="0.0001">x</a><a prob="0.0001"/>' * 5050 + "</mux></r>"},
        segment_bytes)  # fmt: skip
    assert by_dewey(index.query(["x"], 0.4, algorithm)) == pytest.approx({"1": 0.5}, abs=1e-9)
