"""Finds documents and their elements by name, and lists a document's elements."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from prtkq_stream.errors import NotFoundError, QueryError
from prtkq_stream.search.deadline import NO_DEADLINE, Deadline
from prtkq_stream.search.describe.answers import Describer, own_content, segment_of, subtrees
from prtkq_stream.segment.nodes import ELEMENT_KIND
from prtkq_stream.segment.parts import Pack, Part, SlicedDocument

_DEWEY = re.compile(r"\d{1,18}(\.\d{1,18})*", re.ASCII)
_STEP = re.compile(
    r"/(?:\*\[(?P<position>\d{1,18})\](?:\[local-name\(\)='[^']+'\])?"
    r"|(?P<name>[^/\[\]*]+)(?:\[(?P<rank>\d{1,18})\])?)",
    re.ASCII,
)


@dataclass(slots=True)
class Element:
    dewey: str
    tag: str
    probability: float
    """That it exists."""
    attributes: dict[str, str]
    text: str
    """Its own: what its children hold is left out."""
    readings: list[tuple[str, float]] = field(default_factory=list, compare=False)
    """If no element is inside it: the texts of its <poss>, with their chances, likeliest first."""


class Place(NamedTuple):
    part: Part
    tree: int
    """In a sliced document, the fragment's row."""
    node: int

    @property
    def spine_row(self) -> int | None:
        """The spine element that this stands for, if it is a fragment's root."""
        if isinstance(self.part, Pack) or self.part.rows[self.tree].root != self.node:
            return None
        return self.part.rows[self.tree].parent

    def tree_exists(self) -> float:
        chance, row = 1.0, self.tree
        while isinstance(self.part, SlicedDocument) and row >= 0:
            chance *= self.part.rows[row].probability
            row = self.part.rows[row].parent
        return chance

    @property
    def tag(self) -> str:
        """Empty for a fragment that only continues an element."""
        return segment_of(self.part, self.tree).name_of(self.node)

    @property
    def is_ordinary(self) -> bool:
        if isinstance(self.part, SlicedDocument) and self.spine_row is not None:
            return self.part.rows[self.spine_row].kind == ELEMENT_KIND
        return segment_of(self.part, self.tree).table().is_ordinary(self.node)


class _Step(NamedTuple):
    number: int
    name: str | None


def find_root(parts: Iterable[Part], id: str, deadline: Deadline = NO_DEADLINE) -> Place:
    for part in deadline.checking(parts):
        if isinstance(part, Pack):
            for tree in part.find([id]):
                return Place(part, tree, part.segment.table().root(tree))
        elif part.id == id:
            return _spine_place(part, 0)
    raise NotFoundError(f"the index has no document {id!r}")


def find_element(
    parts: Iterable[Part], id: str, address: str, deadline: Deadline = NO_DEADLINE
) -> Place:
    """`address` is a Dewey code or a path, as answers give them."""
    first, *steps = _parse_address(address)
    place: Place | None = find_root(parts, id, deadline)
    assert place
    if first.number != 1 or first.name not in (None, place.tag):
        place = None
    for step in deadline.checking(steps):
        place = place and _find_child(place, step, deadline)
    if place is None:
        raise NotFoundError(f"the document {id!r} has no element {address}")
    return place


def list_elements(root: Place, bbox: Sequence[float] | None = None) -> Iterator[Element]:
    """With `bbox`, only those whose own box touches it, and no other's text is read."""
    part, describer = root.part, Describer()
    for tree, start in subtrees(*root):
        segment = segment_of(part, tree)
        table, tree_exists = segment.table(), Place(part, tree, start).tree_exists()
        span = start, table.end(start)
        for node in range(*span) if bbox is None else segment.extra("shapes").touching(bbox, *span):
            place = Place(part, tree, node)
            if place.is_ordinary and (tag := place.tag):
                attributes, text = _content(place)
                exists, readings = tree_exists * table.exists(node), _readings(place, tree_exists)
                yield Element(describer.address(*place)[0], tag, exists, attributes, text, readings)


def _readings(place: Place, tree_exists: float) -> list[tuple[str, float]]:
    segment = segment_of(place.part, place.tree)
    table = segment.table()
    inside = range(place.node + 1, table.end(place.node))
    if place.spine_row is not None or any(map(table.is_ordinary, inside)):
        return []
    texts = {node: " ".join(" ".join(own_content(segment, node)[1]).split()) for node in inside}
    readings = [(text, tree_exists * table.exists(node)) for node, text in texts.items() if text]
    return sorted(readings, key=lambda reading: -reading[1])


def _content(place: Place) -> tuple[dict[str, str], str]:
    attributes, texts = own_content(segment_of(place.part, place.tree), place.node)
    if isinstance(place.part, SlicedDocument) and place.spine_row is not None:
        for row in place.part.rows[place.tree + 1 :]:
            if row.parent == place.spine_row and row.has_words:
                texts += own_content(place.part.segments[row.slice], row.root)[1]
    return attributes, " ".join(" ".join(texts).split())


def _parse_address(address: str) -> list[_Step]:
    if _DEWEY.fullmatch(address):
        return [_Step(int(number), None) for number in address.split(".")]
    steps = list(_STEP.finditer(address))
    if not steps or "".join(step[0] for step in steps) != address:
        raise QueryError(
            f"{address[:80]!r} is neither a Dewey code, such as 1.2, "
            "nor a path, such as /region[1]/area[2]"
        )
    return [_Step(int(step["position"] or step["rank"] or 1), step["name"]) for step in steps]


def _find_child(place: Place, step: _Step, deadline: Deadline) -> Place | None:
    part, element = place.part, place.spine_row
    if isinstance(part, Pack) or element is None:
        return _find_in_tree(place, step)
    for number, row in enumerate(part.rows):
        if row.parent != element:
            continue
        if row.slice >= 0:
            deadline.check()
            if child := _find_in_tree(Place(part, number, row.root), step):
                return child
        elif (
            row.step == f"{step.name}[{step.number}]" if step.name else row.position == step.number
        ):
            return _spine_place(part, number)
    return None


def _find_in_tree(place: Place, step: _Step) -> Place | None:
    name = step.name.encode(errors="replace") if step.name else None
    child = segment_of(place.part, place.tree).find_child(place.node, step.number, name)
    return place._replace(node=child) if child else None


def _spine_place(document: SlicedDocument, row: int) -> Place:
    return Place(document, row + 1, document.rows[row + 1].root)
