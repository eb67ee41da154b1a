import json
import pickle

import click
import numpy as np
import pytest

from prtkq_stream import Query, QueryError
from prtkq_stream.cli.options import query_options
from prtkq_stream.query import OPTIONS
from prtkq_stream.times import parse_interval, parse_time


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({}, "at least one keyword"),
        ({"keywords": "hazard"}, "a list of strings"),
        ({"keywords": ["a", 7]}, "a list of strings"),
        ({"keywords": [f"k{n}" for n in range(13)]}, "12 keywords at most"),
        ({"keywords": ["--"]}, "no letters or digits"),
        ({"keywords": ["caf\udce9"]}, "not valid text"),
        ({"keywords": ["ship|"]}, "an alternative in"),
        *(({"keywords": [bad]}, "may only end a word") for bad in ["*", "*a", "a*b", "a *", "a**"]),
        *(
            ({"keywords": ["a"], "threshold": bad}, "threshold must be")
            for bad in [0, 1.01, float("nan"), "0.5", True]
        ),
        *(({"keywords": ["a"], "limit": bad}, "limit must be") for bad in [-1, 1.5, True]),
        ({"keywords": ["a"], "algorithm": ["pi"]}, "algorithm must be"),
        ({"keywords": ["a"], "semantics": "elca"}, "semantics must be"),
        ({"keywords": ["a"], "bounds_only": "no"}, "bounds_only must be"),
        ({"keywords": ["|".join(f"k{n}" for n in range(1001))]}, "the limit is 1,000"),
        ({"keywords": ["a"], "without": ["b"]}, "without needs within"),
        ({"keywords": ["a"], "within": 1, "per": "image"}, "choose one"),
        ({"keywords": ["a"], "per": "image", "semantics": "slca"}, "no meaning"),
        ({"keywords": ["a", *"bc" * 64], "within": 1}, "limit of 4,096"),
        *(
            ({"keywords": ["a"], name: bad}, f"{name} must be")
            for name, values in {
                "within": [-1, "50mi", "m", float("nan"), "1e999", 10**400, True, [1]],
                "without": ["harbor", [1]],
                "per": ["", "a b", 1],
                "where": [["a=b"], {"a": 1}, {"": "b"}],
                "time": ["03/01/2026", "2026-13-01", "2026-03-02/2026-03-01", "2026-03-01-05", 1],
                "bbox": [[0, 0, 1], [2, 0, 1, 1], [0, 0, 1, float("inf")], "0,0,1,1"],
            }.items()
            for bad in values
        ),
    ],
)
def test_a_bad_query_names_its_cause(fields, cause):
    with pytest.raises(QueryError, match=cause):
        Query.from_dict(fields)


def test_spellings_of_one_keyword_count_once():
    query = Query(["Storage-Tank", "tank storage", "boat|Ship", "ship | boat", "old build*"])
    assert [keyword.key for keyword in query.parsed] == ["storage tank", "boat|ship", "build* old"]


def test_a_query_survives_its_dict_form():
    query = Query(["a", "b*"], 0.25, "baseline", 3, "slca", True)
    assert Query.from_dict(query.to_dict() | {"id": "ignored"}) == query


EVERY_OPTION = [
    Query(["ship", "ship", "-tank"], within="2 KM", without=["harbor", "-pier"], whole=True),
    Query(["a"], 0.25, "baseline", 3, per="image", bbox=[-1.5, 0, 2, 3], evidence=True),
    Query(["a"], semantics="slca", bounds_only=True, where={"a": "b=*", "c": ""}, time="2026/.."),
    Query(["a", "b"], within=0),
]


@pytest.mark.parametrize("query", EVERY_OPTION)
def test_every_option_survives_messages_flags_and_pickling(query):
    seen = []
    command = click.command()(query_options(lambda query: seen.append(query)))
    command.main(query.to_arguments(), standalone_mode=False)
    assert seen == [query]
    assert Query.from_dict(json.loads(json.dumps(query.to_dict()))) == query
    copy = pickle.loads(pickle.dumps(query))
    assert (copy, copy.near, hash(copy)) == (query, query.near, hash(query))


def test_the_samples_use_every_option():
    used = {word for query in EVERY_OPTION for word in query.to_arguments()}
    assert {option.flag for option in OPTIONS} <= used


def test_options_left_empty_are_not_sent():
    query = Query(["a"], without=[], where={})
    assert query == Query(["a"])
    assert query.extensions() == []


def test_a_near_query_counts_the_keywords_after_its_subject():
    near = Query(["ship", "Ship", "tank", "SHIP"], within="100ft", without=["pier"]).near
    assert near.subject.key == "ship"
    assert [(keyword.key, count) for keyword, count in near.wanted] == [("ship", 2), ("tank", 1)]
    assert [keyword.key for keyword in near.unwanted] == ["pier"]
    assert near.distance == (pytest.approx(30.48), True)


@pytest.mark.parametrize(
    ("interval", "time", "overlaps"),
    [
        ("2026-03-01", "2026-03-01T23:59:59.999Z", True),
        ("../2026-03-01", "2026-03-01T23:30:00-01:00", False),
        ("2026-03-02/", "2026-03-01T23:30:00-01:00", True),
        ("2026-03-01T10:00/2026-03-01T11:00", "2026-03-01 12:00:00+01:00", True),
        ("2026-03-01T10:00/..", "20260301", True),
        ("2024-02", "2024-02-29T12:00:00z", True),
        ("2025", "2026-01-01", False),
    ],
)
def test_intervals_are_closed_and_dates_are_whole_days(interval, time, overlaps):
    assert parse_interval(interval).overlaps(parse_time(time)) is overlaps


def test_numpy_numbers_become_plain_ones():
    query = Query(["a"], np.float32(0.5), limit=np.int64(3), within=np.float64(2))
    assert [type(value) for value in (query.threshold, query.limit)] == [float, int]
