"""Counts a keyword's matches below a node."""

from libc.stdint cimport uint32_t

from prtkq_stream.segment.nodes cimport seek
from prtkq_stream.segment.postings cimport PostingList
from prtkq_stream.segment.reader cimport Segment


def count_matches(Segment segment not None, postings, uint32_t node):
    """Whether `node` itself is a match, and how many lie below it."""
    if postings is False:
        return False, 0
    cdef PostingList entries = <PostingList?>postings
    cdef uint32_t count = entries.occurrence_count, end = segment.table().nodes[node].end
    cdef uint32_t first = seek(entries.occurrences, count, 0, node)
    if first == count:
        return False, 0
    cdef bint is_match = entries.occurrences[first] == node
    return is_match, seek(entries.occurrences, count, first, end) - first - is_match
