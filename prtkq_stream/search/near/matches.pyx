"""What a near query reads from the keyword lists and the PI index."""

from libc.stdint cimport uint32_t

from array import array

from prtkq_stream.search.lists.find import load_list
from prtkq_stream.search.lists.scattered import scattered_matches
from prtkq_stream.segment.parts import Pack

from prtkq_stream.segment.nodes cimport NodeTable, seek
from prtkq_stream.segment.postings cimport PostingList


def load_lists(part, keywords, double deadline):
    """For each of a part's segments, each keyword's list or False."""
    is_sliced = type(part) is not Pack
    extras = [scattered_matches(part, k, deadline) if is_sliced else {} for k in keywords]
    return [
        [
            load_list(segment, keyword, extra.get(number, ()), deadline)
            for keyword, extra in zip(keywords, extras)
        ]
        for number, segment in enumerate(part.segments)
    ]


def spine_keywords(document, lists):
    """By row, a bit for each keyword of a spine element, whose words may be in any fragment."""
    owned = {}
    for row in document.rows:
        if row.slice >= 0 and (bits := _keywords_at(lists[row.slice], row.root)):
            owned[row.parent] = owned.get(row.parent, 0) | bits
    return owned


def document_chances(part, keyword, double deadline):
    """By tree, the chance that a document has the keyword; nothing at all if none has it.

    For a sliced document it is only a bound, the sum over its fragments.
    """
    found = [
        _root_chances(segment.table(), postings)
        for segment, (postings,) in zip(part.segments, load_lists(part, [keyword], deadline))
        if postings is not False
    ]
    if not found:
        return array("d")
    if type(part) is Pack:
        return found[0]
    return array("d", [part.rows[0].probability * min(sum(map(sum, found)), 1)])


cdef object _root_chances(NodeTable table, PostingList entries):
    chances = array("d", bytes(sizeof(double) * table.tree_count))
    cdef double[::1] by_tree = chances
    cdef uint32_t at = 0, tree = 0
    while at < entries.count:
        tree = table.tree_of(entries.nodes[at], tree)
        by_tree[tree] = entries.chances[at]
        at = seek(entries.nodes, entries.count, at, table.roots[tree + 1])
    return chances


cdef uint32_t _keywords_at(list lists, uint32_t node):
    cdef PostingList entries
    cdef uint32_t bits = 0, bit, at
    for bit, postings in enumerate(lists):
        if postings is not False:
            entries = postings
            at = seek(entries.occurrences, entries.occurrence_count, 0, node)
            bits |= (entries.occurrences[at] == node) << bit
    return bits
