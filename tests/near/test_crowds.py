"""Scenes too large to list their worlds, and the limits on work."""

import math
import random
from collections import defaultdict

import pytest
import shapely

from prtkq_stream import Query
from prtkq_stream.build.batch import Batch
from prtkq_stream.errors import DeadlineError, QueryError, ReplySizeError
from prtkq_stream.search.near import crowds
from prtkq_stream.search.standing import match_batch
from prtkq_stream.sources.document import Document
from tests import worlds
from tests.indexing import by_dewey, put
from tests.near.maps import outline, scene, thing


def counts_below(node, subject, around, keywords):
    """The distribution of each keyword's neighbours, up to 3, by plain convolution."""

    def holds_subject(child):
        return (subject.dewey + ".").startswith(child.dewey + ".")

    own = tuple(int(node.dewey in around and keyword in node.words) for keyword in keywords)
    spread = {own: 1.0}
    children = node.children
    if node.kind == "mux" and holds_subject(node):
        children = list(filter(holds_subject, children))
    for child in children:
        chance = 1 if holds_subject(child) else child.probability
        if not child.children and child.dewey not in around:
            continue
        joined = defaultdict(float, spread)
        below = counts_below(child, subject, around, keywords)
        for held, mass in ({own: 1} if node.kind == "mux" else spread).items():
            joined[held] -= mass * chance
            for more, share in below.items():
                total = tuple(min(a + b, 3) for a, b in zip(held, more, strict=True))
                joined[total] += mass * chance * share
        spread = joined
    return spread


def layered_scene(rng):
    def things(count, most, side):
        return "".join(
            thing(
                rng.choice(["ship", "ship", "pier", "ship pier", "tank"]),
                *(rng.uniform(0, side) for _ in "xy"),
                probability=round(rng.uniform(0.1, 1) * most, 6),
                size=2,
            )
            for _ in range(count)
        )

    return scene(
        things(150, 0.05, 100)
        + f"<mux>{things(150, 1 / 150, 100)}</mux>"
        + f'<ind prob="0.6">{things(80, 1, 30)}<mux>{things(20, 0.05, 100)}</mux></ind>'
        + "".join(f"<mux>{things(2, 0.05, 100)}</mux>" for _ in range(20))
    )


@pytest.mark.parametrize("within", [8, 60, 200])
@pytest.mark.parametrize("segment_bytes", [2**23, 3000])
def test_layers_and_large_muxes_are_exact(index, within, segment_bytes):
    rng = random.Random(within)
    xml = layered_scene(rng)
    put(index, {"map": xml}, segment_bytes)
    root = worlds.parse(xml)
    shaped = [node for node in root.walk() if node.shape]
    asked = {
        ("pier",): lambda pier, tank: pier >= 1,
        ("pier", "pier", "pier"): lambda pier, tank: pier >= 3,
        ("pier", "tank", "tank"): lambda pier, tank: pier >= 1 and tank >= 2,
        ("pier", "-tank"): lambda pier, tank: pier >= 1 and not tank,
        ("-tank",): lambda pier, tank: not tank,
    }
    found = {
        keywords: index.query(
            ["ship", *(keyword for keyword in keywords if keyword[0] != "-")],
            1e-6,
            limit=0,
            within=within,
            without=[keyword[1:] for keyword in keywords if keyword[0] == "-"],
        )
        for keywords in asked
    }
    for subject in rng.sample([node for node in shaped if "ship" in node.words], 10):
        around = {n.dewey for n in shaped if n.shape.dwithin(subject.shape, within)}
        spread = counts_below(root, subject, around - {subject.dewey}, ["pier", "tank"])
        exists = subject.probability * (0.6 if subject.dewey.startswith("1.152.") else 1)
        for keywords, suits in asked.items():
            true = exists * sum(mass for counts, mass in spread.items() if suits(*counts))
            given = by_dewey(found[keywords]).get(subject.dewey, 0)
            assert given == pytest.approx(true if true >= 1e-6 else 0, abs=1e-11)


@pytest.mark.parametrize("attributes", ['m:pixel-size="1e5"', 'm:crs="OGC:CRS84"'])
@pytest.mark.parametrize("kind", ["ind", "mux"])
def test_a_crowd_that_is_all_in_reach_stays_under_the_limit(index, kind, attributes):
    """Nothing saturates here, and every pair would be twice the steps that are allowed."""
    rng, count, chance = random.Random(1), 25_000, 2e-5
    places = [(rng.random(), rng.random()) for _ in range(count)]
    piers = "".join(thing("pier", x, y, chance) for x, y in places)
    ships = "".join(thing("ship", x, y) for x, y in places)
    put(index, {"map": scene(f"<{kind}>{piers}</{kind}>{ships}", attributes)}, 2**20)
    result = index.query(["ship", "pier"], 0.1, "baseline", 3, within="200km")
    assert result.total == result.stats.computed == count
    true = count * chance if kind == "mux" else 1 - (1 - chance) ** count
    assert [answer.probability for answer in result.answers] == pytest.approx([true] * 3, abs=1e-10)


def test_candidates_that_cannot_be_returned_are_only_counted(index):
    row = "".join(thing("ship", x, 0, round(0.99 - x / 2000, 4)) for x in range(1200))
    put(
        index,
        {"map": scene(row), "far": scene(thing("ship", 0, 0, 0.9) + thing("pier", 0, 0, 0.1))},
    )
    stats = index.query(["ship", "ship"], 0.5, limit=5, within=50).stats
    assert stats.computed < 20
    assert stats.output > 900
    assert stats.pruned > 200
    by_the_index = index.query(["ship", "pier"], 0.5, within=50).stats
    assert (by_the_index.pruned, by_the_index.computed) == (1201, 0)


def test_candidates_far_from_any_neighbour_are_pruned_together(index):
    ships = "".join(thing("ship", x, 0, 0.9) for x in range(1000))
    put(index, {"map": scene(ships + thing("pier", 500, 0) + thing("pier", 100, 0, 0.3))})
    result = index.query(["ship", "pier"], within=3)
    assert result.total == 7
    assert result.stats.pruned > 950


def test_a_long_coastline_costs_each_candidate_little(index, monkeypatch):
    monkeypatch.setattr(crowds, "STEPS_FOR_A_DOCUMENT", 0)
    monkeypatch.setattr(crowds, "STEPS_FOR_A_CANDIDATE", 300)
    rng, turns = random.Random(1), [n * math.tau / 20_000 for n in range(20_000)]
    radii = [700 + 200 * math.sin(9 * turn) + 20 * math.sin(400 * turn) for turn in turns]
    coast = [(r * math.cos(turn), r * math.sin(turn)) for r, turn in zip(radii, turns, strict=True)]
    ships = [(rng.uniform(-999, 999), rng.uniform(-999, 999)) for _ in range(1000)]
    put(index, {"map": scene("".join(thing("ship", *at) for at in ships) + outline("land", coast))})
    distances = shapely.distance(shapely.Polygon(coast), shapely.points(ships))
    at_sea = index.query(["ship"], limit=0, within=25, without=["land"])
    assert by_dewey(at_sea).keys() == {f"1.{n}" for n, d in enumerate(distances, 1) if d > 25}


@pytest.fixture
def scattered(monkeypatch):
    """Each mux spans the whole map, so every ship must look into all of them."""
    monkeypatch.setattr(crowds, "STEPS_FOR_A_DOCUMENT", 100_000)
    monkeypatch.setattr(crowds, "STEPS_FOR_A_CANDIDATE", 10)
    rivals = thing("pier", -9, -9, 0.5) + thing("pier", 9, 9, 0.5)
    return scene((f"<mux>{rivals}</mux>" + thing("ship", 0, 0)) * 500)


def test_past_the_limit_a_query_is_refused_by_name(index, scattered):
    put(index, {"map": scattered})
    with pytest.raises(QueryError, match=r"'map' is too crowded.*limit of 100,000 steps"):
        index.query(["ship", "pier"], within=1)


def test_a_crowded_document_costs_a_watch_no_other_match(scattered):
    batch, plain = Batch(), scene(thing("ship", 0, 0))
    for id, xml in [("a", plain), ("map", scattered), ("b", plain)]:
        batch.add(Document(id, id, xml.encode()))
    results = match_batch(batch, Query(["ship"], within=1, without=["pier"]))
    assert {position: result.total for position, result in results.items()} == {0: 1, 1: 0, 2: 1}
    assert "too crowded" in results[1].warnings[0]


def test_the_deadline_is_met_inside_one_pair_of_outlines(index):
    """Long spikes that interleave without touching, so that no box can part them."""

    def comb(shift):
        teeth = [(n + shift + 1e4 * (n % 2), 1e4 * (n % 2)) for n in range(4 * 10**4)]
        return " ".join(f"{x} {y}" for x, y in teeth)

    body = f'<a m:polygon="{comb(0)}">ship</a><a m:polygon="{comb(4e4 + 9)}">pier</a>'
    put(index, {"map": scene(body)})
    with pytest.raises(DeadlineError):
        index.query(["ship", "pier"], within=1, timeout=0.05)


def test_a_reply_may_be_limited(index):
    put(index, {"map": scene(thing("ship", 0, 0) * 100)})
    query = Query(["ship", "ship"], within=1, evidence=True)
    assert index.search(query, max_bytes=10**6).total == 100
    for too_few in (1_000, 30_000):
        with pytest.raises(ReplySizeError):
            index.search(query, max_bytes=too_few)


def test_a_large_count_is_binomial(index):
    put(index, {"map": scene(thing("pier", 0, 0) + thing("ship", 1, 1, 0.5) * 200)})
    (answer,) = index.query(["pier"] + ["ship"] * 100, within=2, evidence=True).answers
    true = sum(math.comb(200, n) for n in range(100, 201)) / 2**200
    assert answer.probability == pytest.approx(true, abs=1e-11)
    assert (answer.evidence[1].count, len(answer.evidence[1].matches)) == (200, 20)
