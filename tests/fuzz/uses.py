"""Everything that reads an index, each as a function whose result can be compared."""

from dataclasses import replace
from functools import partial

from prtkq_stream import Query
from prtkq_stream.search.near import engine as near
from prtkq_stream.search.tree import engine as tree
from prtkq_stream.segment.parts import Pack
from prtkq_stream.store.merge import merge_packs


def queries(first, second, third):
    """One of every kind, given three words."""
    pair = [first, second]
    return [
        Query([first], 0.01, limit=0),
        Query(pair, 0.3),
        Query(pair, 0.01, limit=2, evidence=True),
        Query([*pair, third], 0.05, "baseline"),
        Query([*pair, third], 0.2, "approximate"),
        Query(pair, 0.1, semantics="slca", bounds_only=True),
        Query([f"{first}|{third}", f"{second[0]}*"], 0.1),
        Query([f"{first} {second}"], 0.1),
        Query([first], 0.1, whole=True),
        Query(pair, 0.1, per="n"),
        Query([first], 0.1, bbox=[0, 0, 5, 5]),
        Query([first], 0.1, where={"site": "n*", "document": "*"}),
        Query([first], 0.1, time="2026-03-01/.."),
        Query([first + "x", "harbr"]),
        Query([*pair, third], 1),
        Query(pair, 0.05, within=3, evidence=True),
        Query([first, second, second], 0.01, "baseline", within="2m"),
        Query([f"{first[0]}*"], 0.1, within="90km", without=[third], bbox=[1, 1, 8, 8]),
        Query([first, f"{second} {third}"], 1, within=1, whole=True),
    ]


def uses_of(asked, ids):
    uses = [partial(_search, query) for query in asked]
    uses += [partial(_watch, query) for query in asked if query.evidence]
    for id in ids:
        uses += [partial(_explain, query, id, "1.1") for query in asked if query.evidence]
        uses.append(partial(_explain, asked[0], id, "1"))
        uses.append(lambda index, id=id: list(index.elements(id)))
        uses.append(lambda index, id=id: list(index.elements(id, "1.2", bbox=[0, 0, 5, 5])))
    return [
        *uses,
        lambda index: (index.words(limit=0), index.words("a")),
        lambda index: (index.documents(), index.documents(where={"site": "*"})),
        lambda index: (len(index), index.info().elements),
        _merge_packs,
    ]


def _search(query, index):
    result = index.search(query)
    return replace(result, stats=None)


def _watch(query, index):
    search_each = near.search_each if query.near else tree.search_each
    found = [search_each(part, query) for part in index._store.parts]
    return [{number: result.answers for number, result in each.items()} for each in found]


def _explain(query, id, element, index):
    options = {"within": query.within}
    return index.explain(query.keywords, id, element, query.threshold, **options)


def _merge_packs(index):
    packs = [part for part in index._store.parts if isinstance(part, Pack)]
    return packs and merge_packs(packs).segment.node_stream()
