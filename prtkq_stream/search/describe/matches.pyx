"""A keyword's matches at and below a node: how many there are, and which are worth showing."""

from libc.stdint cimport uint32_t

from prtkq_stream.search.lists.find cimport find_list
from prtkq_stream.segment.lexicon cimport StoredList
from prtkq_stream.segment.nodes cimport NodeTable, seek
from prtkq_stream.segment.postings cimport PostingList
from prtkq_stream.segment.reader cimport Segment, table_at_hand
from prtkq_stream.segment.stored.lists cimport (
    NO_UNIT, ListReader, least_level, level_at, next_posting, offset_at, open_list, seek_unit,
)
from prtkq_stream.segment.stored.outline cimport NO_CROWN, Outline
from prtkq_stream.segment.stored.pages cimport (
    Page, PagedNode, Unit, find_unit, read_node, unit_holding,
)
from prtkq_stream.segment.stored.reading cimport damaged, last_not_after

cdef enum:
    # A snippet shows each keyword's likeliest match among this many.
    MATCHES_TRIED = 64


def count_matches(Segment segment not None, postings, uint32_t node):
    """Whether `node` itself is a match, and how many lie below it."""
    if postings is False:
        return False, 0
    cdef PostingList entries = <PostingList?>postings
    cdef uint32_t count = entries.occurrence_count
    cdef uint32_t first = seek(entries.occurrences, count, 0, node)
    cdef uint32_t end = seek(entries.occurrences, count, first, segment.table().end(node))
    cdef bint is_match = entries.occurrences[first] == node
    return is_match, end - first - is_match


def likeliest_matches(Segment segment not None, postings, uint32_t node, Py_ssize_t count):
    """Up to `count` (chance within the tree, node) of a list's matches at or below `node`."""
    if postings is False:
        return []
    cdef PostingList entries = <PostingList?>postings
    cdef NodeTable table = segment.table()
    cdef const uint32_t* match = _first_from(entries, node)
    cdef uint32_t end = table.end(node)
    cdef double bar = 0
    cdef list best = []
    while match[0] < end:
        if table.nodes[match[0]].exists > bar:
            best.append((-table.nodes[match[0]].exists, match[0]))
            best.sort()
            del best[count:]
            if len(best) == count:
                bar = -best[count - 1][0]
        match += 1
    return [(-negated, number) for negated, number in best]


cdef Py_ssize_t good_match(Segment segment, keyword, uint32_t node, double deadline) except -1:
    """0 if there is none. It is the same whether or not the list is decoded."""
    postings = segment.recall((<tuple>keyword)[1])
    if postings is False:
        return 0
    cdef NodeTable table = None if postings is None else table_at_hand(segment)
    if table is not None and node < table.count:
        return _good_decoded_match(table, <PostingList>postings, node)
    cdef StoredList stored = find_list(segment, keyword, (), deadline)
    return 0 if stored is None else _good_stored_match(segment, stored, node)


cdef inline const uint32_t* _first_from(PostingList postings, uint32_t node) noexcept:
    return postings.occurrences + seek(postings.occurrences, postings.occurrence_count, 0, node)


cdef uint32_t _good_decoded_match(NodeTable table, PostingList postings, uint32_t node) noexcept:
    cdef const uint32_t* first = _first_from(postings, node)
    cdef uint32_t best = 0, index = 0
    while index < MATCHES_TRIED and first[index] < table.nodes[node].end:
        if not best or table.nodes[first[index]].exists > table.nodes[best].exists:
            best = first[index]
            if table.nodes[best].exists == 1:
                break
        index += 1
    return best


cdef Py_ssize_t _good_stored_match(Segment segment, StoredList stored, uint32_t node) except -1:
    cdef Outline outline = segment.outline()
    cdef uint32_t end = segment.end_of(node), best = 0, tried = 0, match, number
    cdef double best_chance = 0, chance
    cdef ListReader reader
    cdef Page page
    cdef Unit unit
    number = last_not_after(outline.page_nodes, outline.counts.pages, node)
    segment.page_into(&page, outline, number)
    open_list(&reader, stored.span)
    seek_unit(&reader, unit_holding(&page, node))
    while reader.unit != NO_UNIT and tried < MATCHES_TRIED and best_chance < 1:
        if reader.unit >= page.first_unit + page.unit_count:
            if reader.unit >= outline.counts.units:
                damaged("a list")
            number = last_not_after(outline.page_units, outline.counts.pages, reader.unit)
            if outline.page_nodes[number] >= end:
                break
            segment.page_into(&page, outline, number)
        find_unit(&page, reader.unit, &unit)
        match = page.first_node + unit.start + offset_at(&reader)
        if match >= end:
            break
        if match >= node:
            tried += 1
            if level_at(&reader) >= least_level(best_chance):
                chance = _exists(outline, &page, unit, offset_at(&reader))
                if chance > best_chance:
                    best, best_chance = match, chance
        next_posting(&reader)
    return best


cdef double _exists(Outline outline, const Page* page, Unit unit, uint32_t offset) except -1:
    """Multiplied from the top down, as a table's chances are."""
    cdef PagedNode node
    if offset >= unit.size:
        damaged("a list")
    read_node(page, unit, offset, &node)
    if offset:
        return node.probability * _exists(outline, page, unit, offset - node.up)
    cdef uint32_t crown = outline.crown_over(page.first_node + unit.start)
    if crown == NO_CROWN:
        return node.probability
    if outline.crown[crown].node == page.first_node + unit.start:
        return outline.crown[crown].exists
    return node.probability * outline.crown[crown].exists
