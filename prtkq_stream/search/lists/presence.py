"""Whether keywords occur at all, which the lists can tell without reading a node."""

from collections.abc import Iterable, Sequence

from prtkq_stream.keywords import Keyword
from prtkq_stream.search.lists.find import find_list, trees_in
from prtkq_stream.search.lists.scattered import scattered_matches
from prtkq_stream.segment.parts import Pack, Part, SlicedDocument

_NEGLIGIBLE = 1e-30


def missing_keywords(
    parts: Sequence[Part], keywords: Iterable[Keyword], deadline: float
) -> list[str]:
    """The texts of those that no live document has."""
    return [k.text for k in keywords if not any(_has(part, k, deadline) for part in parts)]


def _has(part: Part, keyword: Keyword, deadline: float) -> bool:
    if not isinstance(part, Pack):
        return _is_in_slices(part, keyword, deadline)
    stored = find_list(part.segment, keyword, (), deadline)
    if stored is None or 1 not in part.deleted:
        return stored is not None
    return any(part.deleted[tree : tree + 1] == b"\0" for tree in trees_in(part.segment, stored))


def _is_in_slices(document: SlicedDocument, keyword: Keyword, deadline: float) -> bool:
    scattered = scattered_matches(document, keyword, deadline)
    possible: set[tuple[int, int]] | None = None
    for slice, segment in enumerate(document.segments):
        if stored := find_list(segment, keyword, scattered.get(slice, ()), deadline):
            possible = possible or _possible_fragments(document)
            if any((slice, tree) in possible for tree in trees_in(segment, stored)):
                return True
    return False


def _possible_fragments(document: SlicedDocument) -> set[tuple[int, int]]:
    """The slice and the tree of each fragment that can exist."""
    chances: list[float] = []
    fragments = []
    for row in document.rows:
        chances.append(row.probability * (chances[row.parent] if chances else 1))
        if row.slice >= 0:
            fragments.append((row.slice, row.root, chances[-1]))
    possible, tree, last_slice = set(), 0, -1
    for slice, _, chance in sorted(fragments):
        tree, last_slice = (tree + 1 if slice == last_slice else 0), slice
        if chance > _NEGLIGIBLE:
            possible.add((slice, tree))
    return possible
