"""The definition of an answer, by brute force: every possible world is listed and looked at.

It shares no code and no formula with the library.
"""

import itertools
import re
from dataclasses import dataclass, field

from lxml import etree


@dataclass
class Node:
    dewey: str
    kind: str
    probability: float
    words: set
    children: list = field(default_factory=list)

    def walk(self):
        """Children before parents."""
        for child in self.children:
            yield from child.walk()
        yield self


def parse(xml):
    return _node(etree.fromstring(xml), "1")


def _node(element, dewey):
    kind = element.tag if element.tag in ("ind", "mux") else "element"
    own = [element.tag, element.text, *(child.tail for child in element)]
    own += [value for name, value in element.items() if name != "prob"]
    words = (
        set(re.findall("[a-z0-9]+", " ".join(filter(None, own)))) if kind == "element" else set()
    )
    children = [_node(child, f"{dewey}.{n}") for n, child in enumerate(element, 1)]
    return Node(dewey, kind, float(element.get("prob", 1)), words, children)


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


def _matches(words, keyword):
    def has(term):
        return any(w.startswith(term[:-1]) for w in words) if term[-1] == "*" else term in words

    return any(all(map(has, re.split("[ -]", phrase))) for phrase in keyword.split("|"))


@dataclass
class Truth:
    exists: float
    holds: list
    full: float
    probability: float
    is_answer: bool


def evaluate(xml, keywords, threshold, semantics="quasi-slca"):
    """The truth about every node, by Dewey code."""
    root = parse(xml)
    worlds = worlds_of(root)
    holders = [{n.dewey for n in root.walk() if _matches(n.words, k)} for k in keywords]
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
        if is_answer or (node.kind == "element" and semantics == "slca"):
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
