import random
from fnmatch import fnmatchcase

import pytest

from prtkq_stream import Query
from prtkq_stream.sources.document import Document

TIMES = {None: 0, "soon": 0, "2026-02-28T23:00:00-02:00": 301, "2026-03-02": 302, "2026-03-05": 305}
INTERVALS = {
    None: range(400),
    "2026-03-01": [301],
    "2026-03-02T12:00Z/..": range(302, 400),
    "../2026-03-02": range(1, 303),
}


def scene(rng, sensor, time):
    meta = "".join(f' m:{k}="{v}"' for k, v in [("sensor", sensor), ("time", time)] if v)
    things = "".join(
        f'<a m:sensor="wv2" prob="{rng.randint(1, 9) / 10}">{rng.choice(["ship", "tank"])}</a>'
        for _ in range(rng.choice([2, 2, 4, 30]))
    )
    return f'<r xmlns:m="urn:prtkq:meta"{meta}>{things}</r>'.encode()


@pytest.mark.parametrize("seed", range(4))
def test_filters_only_remove_answers_and_do_so_before_the_limit(index, seed):
    rng = random.Random(seed)
    sensors = [None, "wv2", "wv3", "s[1]", *(f"ü{n}" for n in range(20 * (seed % 2)))]
    facts = {}
    for _ in range(3):
        batch = index.batch(segment_bytes=rng.choice([500, 100_000]))
        for id in (f"d{n}" for n in rng.sample(range(60), 40)):
            facts[id] = rng.choice(sensors), rng.choice(list(TIMES))
            batch.add(Document(id, id, scene(rng, *facts[id])))
        index.commit(batch)
    everything = index.query(["ship", "tank"], 0.1, limit=0).answers
    totals = set()
    for _ in range(60):
        where = {"sensor": rng.choice(["wv*", "wv2", "*", "ü1?", "s[[]*"]), "document": "d[1-3]*"}
        where = {key: glob for key, glob in where.items() if rng.random() < 0.6}
        time = rng.choice(list(INTERVALS))

        def passes(id, where=where, time=time):
            values = {"sensor": facts[id][0], "document": id}
            return TIMES[facts[id][1]] in INTERVALS[time] and all(
                values[key] and fnmatchcase(values[key], glob) for key, glob in where.items()
            )

        result = index.query(["ship", "tank"], 0.1, limit=3, where=where, time=time)
        expected = [answer for answer in everything if passes(answer.document)]
        assert (result.total, result.answers) == (len(expected), expected[:3])
        best = rng.choice(everything)
        why = index.explain(
            ["ship", "tank"], best.document, best.dewey, 0.1, where=where, time=time
        )
        assert why.is_answer == passes(best.document)
        totals.add(result.total)
    assert len(totals) > 5


def test_filtered_documents_are_not_examined_and_an_empty_result_blames_the_filter(index):
    index.add(b'<r site="north">ship</r>', id="north")
    index.add(b'<r site="south">tank</r>', id="south")
    assert index.documents(where={"site": "n*"}) == ["north"]
    nowhere = index.search(Query(["ship"], where={"site": "west"}))
    assert (nowhere.stats.pruned, nowhere.stats.output, nowhere.stats.computed) == (0, 0, 0)
    assert nowhere.why_empty.message == "no document passes the filters"
    elsewhere = index.query(["ship"], where={"site": "south"}).why_empty
    assert elsewhere.message == "no document that passes the filters has 'ship'"
    assert index.query(["whale"], where={"site": "south"}).why_empty.missing_keywords == ["whale"]
