"""The elements by which a place holds a keyword."""

import math

from prtkq_stream.keywords import Keyword
from prtkq_stream.result import Evidence, Match
from prtkq_stream.search.describe.answers import (
    Describer,
    match_excerpt,
    own_attributes,
    segment_of,
    subtrees,
)
from prtkq_stream.search.describe.matches import count_matches, likeliest_matches
from prtkq_stream.search.describe.places import Place
from prtkq_stream.search.lists.find import load_list
from prtkq_stream.search.lists.scattered import scattered_matches
from prtkq_stream.segment.parts import Pack

MATCHES_SHOWN = 3


def evidence_in(place: Place, keyword: Keyword, deadline: float = math.inf) -> Evidence:
    part = place.part
    scattered = {} if isinstance(part, Pack) else scattered_matches(part, keyword, deadline)
    found, count = [], 0
    matching_tops = set()
    for tree, node in subtrees(*place):
        top, segment = Place(part, tree, node), segment_of(part, tree)
        if not top.tree_exists():
            continue  # a whole document's lists leave out what cannot exist, too
        extra = () if isinstance(part, Pack) else scattered.get(part.rows[tree].slice, ())
        postings = load_list(segment, keyword, extra, deadline)
        is_match, below = count_matches(segment, postings, node)
        count += below
        # Several fragments of one element may each have the keyword.
        is_repeat = is_match and top.spine_row in matching_tops
        if is_match:
            matching_tops.add(top.spine_row)
        for chance, match in likeliest_matches(segment, postings, node, MATCHES_SHOWN + 1):
            if not (is_repeat and match == node):
                found.append((-round(top.tree_exists() * chance, 12), tree, match))
    matches = [
        match_at(Place(part, tree, node), -negated, keyword, deadline)
        for negated, tree, node in sorted(found)[:MATCHES_SHOWN]
    ]
    return Evidence(keyword.text, count + len(matching_tops), matches)


def match_at(place: Place, probability: float, keyword: Keyword, deadline: float) -> Match:
    part, tree, node = place
    snippet = match_excerpt(segment_of(part, tree), node, keyword, deadline)
    if not isinstance(part, Pack) and place.spine_row is not None:
        tree = place.spine_row + 1  # the first fragment has the attributes
        node = part.rows[tree].root
    attributes = own_attributes(segment_of(part, tree), node)
    return Match(*Describer().address(*place), probability, snippet, attributes)
