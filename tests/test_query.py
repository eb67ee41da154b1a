import pytest

from prtkq_stream import Query, QueryError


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
