"""Tells a document's containers from its records.

An element whose name repeats among its siblings is a record. One that is alone of its name, as
are all its ancestors, and has records below it is a container. So in XMark `regions`, `africa`
and `people` are containers, while `item` and `person` are records. Containers stay certain, since
one draw would otherwise decide the fate of thousands of records.
"""

from dataclasses import dataclass, field
from enum import Enum, auto


class Role(Enum):
    FRAME = auto()
    """A container's own tags and text, copied as they are."""
    SINGLES = auto()
    """Siblings that are written once."""
    RECORDS = auto()
    """Siblings that are repeated to reach a size."""


@dataclass(frozen=True, slots=True)
class Span:
    """A stretch of the tape."""

    role: Role
    start: int
    end: int

    @property
    def length(self) -> int:
        return self.end - self.start


@dataclass(slots=True)
class Outline:
    """What is known of one open element. Its size follows its children's distinct names."""

    start: int
    children_start: int
    _only_child_named: dict[str, list[Span] | None] = field(default_factory=dict)

    def add_child(self, name: str, spans: list[Span]) -> None:
        self._only_child_named[name] = None if name in self._only_child_named else spans

    def spans(self, children_end: int, end: int, *, is_root: bool) -> list[Span]:
        """The element's whole stretch, in order, supposing that it is alone of its name."""
        children = self._only_child_named.values()
        if not is_root and all(child and child[0].role is Role.SINGLES for child in children):
            return [Span(Role.SINGLES, self.start, end)]
        spans = [Span(Role.FRAME, self.start, self.children_start)]
        for child in filter(None, children):
            _add_records(spans, child[0].start)
            for span in child:
                _add(spans, span)
        _add_records(spans, children_end)
        _add(spans, Span(Role.FRAME, children_end, end))
        return spans


def _add_records(spans: list[Span], until: int) -> None:
    if spans[-1].end < until:
        spans.append(Span(Role.RECORDS, spans[-1].end, until))


def _add(spans: list[Span], span: Span) -> None:
    if spans[-1].role is span.role:
        span = Span(span.role, spans.pop().start, span.end)
    spans.append(span)
