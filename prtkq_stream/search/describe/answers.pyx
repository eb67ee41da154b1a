"""Turns a place in the index into what a user sees. Only returned answers pay for this.

A place is a part, a tree and a node. In a sliced document the tree is a fragment's row, and a
fragment's root stands for the spine element that it belongs to.
"""

cimport cython
from libc.stdint cimport uint32_t, uint64_t

from prtkq_stream.result import Answer
from prtkq_stream.search.lists.load import load_list
from prtkq_stream.segment.parts import Pack

from prtkq_stream.search.tree.bounds cimport MAX_KEYWORDS
from prtkq_stream.search.ranking cimport BOUNDS_ONLY, ESTIMATED, Hit
from prtkq_stream.search.describe.snippet cimport attributes_of, excerpt, own_texts, whole_text
from prtkq_stream.segment.buffer cimport Span, decode, put_byte, put_bytes, release
from prtkq_stream.segment.nodes cimport NodeTable, seek
from prtkq_stream.segment.postings cimport OWN, PostingList
from prtkq_stream.segment.reader cimport Segment
from prtkq_stream.segment.records cimport Opening
from prtkq_stream.segment.steps cimport put_decimal, put_step

cdef object PackType = Pack
# A snippet shows each keyword's likeliest match among this many entries.
cdef uint32_t ENTRIES_TRIED = 64


cdef struct Sighting:
    uint64_t place
    int keyword


cpdef Segment segment_of(part, uint32_t tree):
    return part.segment if type(part) is PackType else part.segments[part.rows[tree].slice]


def subtrees(part, uint32_t tree, uint32_t node):
    """The (tree, node) whose subtrees together make up that of a place."""
    if type(part) is PackType or part.rows[tree].root != node:
        yield tree, node
        return
    cdef list rows = part.rows
    element = rows[tree].parent
    for number in range(element + 1, len(rows)):
        if rows[number].parent < element:
            break
        if rows[number].slice >= 0:
            yield number, rows[number].root


def own_content(Segment segment not None, uint32_t node):
    """A node's attributes and its own texts, whole."""
    return attributes_of(segment, node), own_texts(segment, node)


def match_excerpt(Segment segment not None, uint32_t node, keyword):
    return excerpt(segment, node, keyword.terms)


def likeliest_matches(Segment segment not None, postings, uint32_t node, Py_ssize_t count):
    """Up to `count` (chance within the tree, node) of a list's matches at or below `node`."""
    if postings is False:
        return []
    cdef PostingList entries = <PostingList?>postings
    cdef uint32_t end = segment.table().nodes[node].end
    cdef uint32_t at = seek(entries.nodes, entries.count, 0, node)
    cdef double bar = 0
    cdef list best = []
    while entries.nodes[at] < end:
        if entries.flags[at] & OWN and entries.chances[at] > bar:
            best.append((-entries.chances[at], entries.nodes[at]))
            best.sort()
            del best[count:]
            if len(best) == count:
                bar = -best[count - 1][0]
        at += 1
    return [(-negated, match) for negated, match in best]


@cython.final
cdef class Describer:
    def __init__(self, tuple keywords=()):
        self.keywords = keywords

    def __dealloc__(self):
        release(&self.dewey)
        release(&self.path)

    cdef object answer(self, part, const Hit* hit):
        cdef uint32_t tree = hit.place.tree, node = hit.place.node
        cdef Segment segment = segment_of(part, tree)
        cdef Opening opening
        dewey, path = self.address(part, tree, node)
        cdef NodeTable table = segment.table()
        table.read_opening(node, &opening)
        return Answer(
            part.ids[tree] if type(part) is PackType else part.id,
            dewey,
            path,
            decode(opening.name),
            None if hit.flags & BOUNDS_ONLY else hit.probability,
            hit.lower,
            hit.upper,
            hit.flags & ESTIMATED != 0,
            attributes_of(segment, node),
            whole_text(segment, node, self.keywords) or self._snippet(part, tree, node),
        )

    cpdef tuple address(self, part, uint32_t tree, uint32_t node):
        """A place's Dewey code and XPath."""
        self.dewey.size = self.path.size = 0
        cdef bint is_packed = type(part) is PackType
        if not is_packed:
            self._put_spine(part.rows, part.rows[tree].parent)
        self._put_nodes(segment_of(part, tree).table(), node, is_packed)
        return (
            decode(Span(self.dewey.data + 1, self.dewey.size - 1)),
            decode(Span(self.path.data, self.path.size)),
        )

    cdef int _put_spine(self, list rows, int row) except -1:
        if row < 0:
            return 0
        element = rows[row]
        self._put_spine(rows, element.parent)
        put_byte(&self.dewey, b".")
        put_decimal(&self.dewey, element.position)
        cdef bytes step = (<str>element.step).encode()
        put_byte(&self.path, b"/")
        return put_bytes(&self.path, <const char*>step, len(step))

    cdef int _put_nodes(self, NodeTable table, uint32_t node, bint with_root) except -1:
        if table.nodes[node].parent:
            self._put_nodes(table, table.nodes[node].parent, with_root)
        elif not with_root:
            return 0
        cdef Opening opening
        table.read_opening(node, &opening)
        put_byte(&self.dewey, b".")
        put_decimal(&self.dewey, opening.position)
        put_byte(&self.path, b"/")
        return put_step(&self.path, &opening)

    cdef str _snippet(self, part, uint32_t tree, uint32_t node):
        cdef Sighting sightings[MAX_KEYWORDS]
        cdef Sighting found
        cdef int count = len(self.keywords), index, at
        for index in range(count):
            found = Sighting(_first_match(part, tree, node, self.keywords[index]), index)
            at = index
            while at and sightings[at - 1].place > found.place:
                sightings[at] = sightings[at - 1]
                at -= 1
            sightings[at] = found
        cdef list excerpts = []
        for found in sightings[:count]:
            terms = self.keywords[found.keyword].terms
            text = excerpt(segment_of(part, found.place >> 32), <uint32_t>found.place, terms)
            if text not in excerpts:
                excerpts.append(text)
        return f"… {' … '.join(excerpts)} …"


cdef uint64_t _first_match(part, uint32_t tree, uint32_t node, keyword) except? 0:
    """As a place in one number, which sorts in document order."""
    cdef Segment segment = segment_of(part, tree)
    cdef uint64_t first = <uint64_t>tree << 32 | node
    cdef uint32_t match
    if segment.table().nodes[node].parent or type(part) is PackType:
        return <uint64_t>tree << 32 | (_good_match(segment, keyword, node) or node)
    for tree, node in subtrees(part, tree, node):
        match = _good_match(segment_of(part, tree), keyword, node)
        if match:
            return <uint64_t>tree << 32 | match
    return first  # a phrase whose words lie in several of one element's fragments


cdef uint32_t _good_match(Segment segment, keyword, uint32_t node) except? 0:
    found = segment.recall((<tuple>keyword)[1])
    if found is None:
        found = load_list(segment, keyword)
    if found is False:
        return 0
    cdef PostingList entries = <PostingList>found
    cdef uint32_t end = segment.table().nodes[node].end, best = 0
    cdef uint32_t at = seek(entries.nodes, entries.count, 0, node), first = at
    cdef double best_chance = 0
    while entries.nodes[at] < end and not (best and at - first >= ENTRIES_TRIED):
        if entries.flags[at] & OWN and entries.chances[at] > best_chance:
            best, best_chance = entries.nodes[at], entries.chances[at]
        at += 1
    return best
