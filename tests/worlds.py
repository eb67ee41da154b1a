"""The definition of an answer, by brute force: every possible world is listed and looked at.

It shares no code and no formula with the library.
"""

import itertools
import re
from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache

import shapely
from lxml import etree

META = "{urn:prtkq:meta}"
_KINDS = {"ind": "ind", "mux": "mux", "prob": "mux", "poss": "ind"}


@dataclass
class Node:
    dewey: str
    kind: str
    probability: float
    words: set
    tag: str
    shape: shapely.Geometry | None
    children: list = field(default_factory=list)

    def walk(self):
        """Children before parents."""
        for child in self.children:
            yield from child.walk()
        yield self


def parse(xml):
    root = etree.fromstring(xml)
    return _node(root, "1", root.get(META + "tag-words") != "no")


def _node(element, dewey, tags_are_words):
    kind = _KINDS.get(element.tag, "element")
    own = [element.text, *(child.tail for child in element)]
    if kind == "element":
        own += [element.tag] * tags_are_words
        own += [value for name, value in element.items() if name != "prob" and META not in name]
    words = set(re.findall("[a-z0-9]+", " ".join(filter(None, own))))
    children = [_node(child, f"{dewey}.{n}", tags_are_words) for n, child in enumerate(element, 1)]
    probability = float(element.get("prob", 1))
    return Node(dewey, kind, probability, words, element.tag, _shape(element), children)


def _shape(element):
    if polygon := element.get(META + "polygon"):
        numbers = list(map(float, polygon.split()))
        return shapely.Polygon(zip(numbers[::2], numbers[1::2], strict=True))
    if box := element.get(META + "bbox"):
        return shapely.box(*map(float, box.split()))
    return None


def _worlds_given(node):
    """(probability, Dewey codes present) for the subtree of a node that exists."""
    if node.kind == "mux":
        choices = [(1 - sum(child.probability for child in node.children), frozenset())]
        for child in node.children:
            choices += [(child.probability * p, nodes) for p, nodes in _worlds_given(child)]
        return [(p, nodes | {node.dewey}) for p, nodes in choices if p > 1e-15]
    worlds = [(1.0, frozenset([node.dewey]))]
    for child in node.children:
        worlds = [(p * q, a | b) for (p, a), (q, b) in itertools.product(worlds, worlds_of(child))]
    return worlds


def worlds_of(node):
    present = [(node.probability * p, nodes) for p, nodes in _worlds_given(node)]
    return [world for world in [*present, (1 - node.probability, frozenset())] if world[0] > 0]


@lru_cache(maxsize=32)
def _parse_with_worlds(xml):
    root = parse(xml)
    return root, worlds_of(root)


def matches(words, keyword, whole=False):
    def fits(word, term):
        return word.startswith(term[:-1]) if term[-1] == "*" else word == term

    def has(terms):
        if whole and not all(any(fits(word, term) for term in terms) for word in words):
            return False
        return all(any(fits(word, term) for word in words) for term in terms)

    return any(has(re.split("[ -]", phrase)) for phrase in keyword.split("|"))


def touches(node, bbox):
    if bbox is None or node.shape is None:
        return bbox is None
    xmin, ymin, xmax, ymax = node.shape.bounds
    return xmin <= bbox[2] and bbox[0] <= xmax and ymin <= bbox[3] and bbox[1] <= ymax


@dataclass
class Truth:
    exists: float
    holds: list
    full: float
    probability: float
    is_answer: bool


def evaluate(xml, keywords, threshold, semantics="quasi-slca", whole=False, per=None):
    """The truth about every node, by Dewey code."""
    root, worlds = _parse_with_worlds(xml)
    holders = [{n.dewey for n in root.walk() if matches(n.words, k, whole)} for k in keywords]
    truths, full_in, takers = {}, {}, set()
    for node in root.walk():
        inside = {descendant.dewey for descendant in node.walk()}
        holding = [
            {w for w, (_, present) in enumerate(worlds) if not present.isdisjoint(own)}
            for own in (matching & inside for matching in holders)
        ]
        full_in[node.dewey] = set.intersection(*holding)
        free = full_in[node.dewey].difference(*(full_in[dewey] for dewey in takers & inside))
        probability = sum(worlds[w][0] for w in free)
        is_answer = node.kind == "element" and probability >= threshold - 1e-9
        if per:
            is_answer &= node.tag == per
        elif is_answer or (node.kind == "element" and semantics == "slca"):
            takers.add(node.dewey)
        truths[node.dewey] = Truth(
            sum(p for p, present in worlds if node.dewey in present),
            [sum(worlds[w][0] for w in some) for some in holding],
            sum(worlds[w][0] for w in full_in[node.dewey]),
            probability,
            is_answer,
        )
    return truths


def answers(xml, keywords, threshold, semantics="quasi-slca"):
    truths = evaluate(xml, keywords, threshold, semantics)
    return {dewey: truth.probability for dewey, truth in truths.items() if truth.is_answer}


@dataclass
class NearTruth:
    own: float
    """That it exists and has the subject's keyword."""
    probability: float
    neighbours: dict
    """By keyword, for those that can exist with it: the chance that each exists and has it."""


def evaluate_near(xml, keywords, within, without=(), whole=False):
    """The truth about every candidate, by Dewey code. `within` is in the document's units."""
    root, worlds = _parse_with_worlds(xml)
    shaped = [node for node in root.walk() if node.shape is not None]
    holders = {
        (node.dewey, keyword): {
            n.dewey for n in _own_nodes(node) if matches(n.words, keyword, whole)
        }
        for node in shaped
        for keyword in (*keywords, *without)
    }

    def has(node, keyword, present):
        return not present.isdisjoint(holders[node.dewey, keyword])

    def chance(node, keyword):
        return sum(p for p, present in worlds if has(node, keyword, present))

    def suits(around, present):
        found = Counter(k for k in {*keywords, *without} for n in around if has(n, k, present))
        return Counter(keywords[1:]) <= found and not any(found[k] for k in without)

    truths = {}
    for node in (node for node in shaped if holders[node.dewey, keywords[0]]):
        around = [
            other
            for other in shaped
            if other is not node
            and _page(root, other) == _page(root, node)
            and node.shape.distance(other.shape) <= within + 1e-9
        ]
        own = [(p, present) for p, present in worlds if has(node, keywords[0], present)]
        neighbours = {
            k: {n.dewey: chance(n, k) for n in around if any(has(n, k, w) for _, w in own)}
            for k in (*keywords[1:], *without)
        }
        probability = sum(p for p, present in own if suits(around, present))
        truths[node.dewey] = NearTruth(sum(p for p, _ in own), probability, neighbours)
    return truths


def _own_nodes(node):
    """An element, and the groups in it whose text is its own."""
    yield node
    for child in node.children:
        if child.kind != "element":
            yield from _own_nodes(child)


def _page(root, node):
    top = node.dewey.split(".")[1:2]
    is_paged = root.tag == "ocr" and top and root.children[int(top[0]) - 1].tag == "page"
    return top if is_paged else None
