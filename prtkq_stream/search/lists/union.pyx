"""Unions of intersections of lists, for keywords that are more than one word.

Sorted runs of postings lie end to end, and the last two are merged whenever they are of a size.
Memory thus stays within a few times that of the result, however many alternatives there are.
"""

cimport cython
from libc.stdint cimport uint32_t
from libc.string cimport memcpy

from prtkq_stream.search.clock cimport check_clock
from prtkq_stream.segment.buffer cimport (
    extend, extend_zeroed, put_bytes, release, reserve, to_bytes,
)
from prtkq_stream.segment.lexicon cimport StoredList, stored_list
from prtkq_stream.segment.records cimport ELEMENT
from prtkq_stream.segment.stored.labels cimport Column, value_at
from prtkq_stream.segment.stored.lists cimport (
    LEVEL_BITS, NO_UNIT, TOP_LEVEL, ListReader, Posting, has_posting, next_posting, offset_in,
    open_list, posting_at, put_list, unit_in,
)
from prtkq_stream.segment.stored.reading cimport SEAL_BYTES, body_of, damaged
from prtkq_stream.segment.view cimport View

cdef enum:
    STEPS_BETWEEN_CHECKS = 50_000


@cython.final
cdef class Union:
    def __init__(self, double deadline):
        self.deadline = deadline

    def __dealloc__(self):
        release(&self.postings)
        release(&self.run_starts)
        release(&self.readers)
        release(&self.merged)

    cdef int add_common(self, list lists) except -1:
        """Start a run with the postings that are in every list."""
        cdef ListReader* readers = self._open(lists)
        cdef size_t count = len(lists), index
        for index in range(1, count):
            if readers[index].count < readers[0].count:
                readers[0], readers[index] = readers[index], readers[0]
        put_bytes(&self.run_starts, &self.postings.size, sizeof(size_t))
        if self._keeps_gil(readers[0].count * count):
            return self._intersect(readers, count)
        with nogil:
            self._intersect(readers, count)
        return 0

    cdef int add_one(self, Posting posting) except -1:
        put_bytes(&self.run_starts, &self.postings.size, sizeof(size_t))
        put_bytes(&self.postings, &posting, sizeof(Posting))
        return self.settle()

    cdef int keep_wholes(self, list words, View table, Column word_counts) except -1:
        """Of the last run, keep the elements that have no word but those with these lists."""
        cdef ListReader* readers = self._open(words)
        cdef size_t count = len(words)
        if self._keeps_gil(self.postings.size // sizeof(Posting) * count):
            return self._filter(readers, count, table, word_counts)
        with nogil:
            self._filter(readers, count, table, word_counts)
        return 0

    cdef int settle(self) except -1:
        """Call once the last run is complete."""
        if self._keeps_gil(self.postings.size // sizeof(Posting)):
            return self._merge_runs(False)
        with nogil:
            self._merge_runs(False)
        return 0

    cdef StoredList to_list(self):
        """None if there are no postings."""
        if not self.postings.size:
            return None
        self._merge_runs(True)
        self.merged.size = 0
        put_list(
            &self.merged, <Posting*>self.postings.data, self.postings.size // sizeof(Posting),
            NULL, 0,
        )
        extend_zeroed(&self.merged, SEAL_BYTES)
        cdef bytes holder = to_bytes(&self.merged)
        return stored_list(holder, body_of(holder))

    cdef ListReader* _open(self, list lists) except NULL:
        cdef ListReader* readers = <ListReader*>reserve(
            &self.readers, len(lists) * sizeof(ListReader)
        )
        for index in range(len(lists)):
            open_list(&readers[index], (<StoredList>lists[index]).span)
        return readers

    cdef bint _keeps_gil(self, size_t work) noexcept:
        self.work_with_gil += work + 100
        if self.work_with_gil < STEPS_BETWEEN_CHECKS:
            return True
        self.work_with_gil = 0
        return False

    cdef inline int _step(self, size_t steps) except -1 nogil:
        self.steps += steps
        if self.steps < STEPS_BETWEEN_CHECKS:
            return 0
        self.steps = 0
        return check_clock(self.deadline)

    cdef int _intersect(self, ListReader* readers, size_t count) except -1 nogil:
        """The first list's levels still bound the chances of what is left of it."""
        cdef Posting posting, least = 0
        cdef size_t index
        while readers[0].unit != NO_UNIT:
            posting, index = posting_at(&readers[0]), 1
            if posting < least:
                damaged("a list")
            least = (posting | TOP_LEVEL) + 1
            while index < count and has_posting(&readers[index], posting):
                index += 1
            if index == count:
                (<Posting*>extend(&self.postings, sizeof(Posting)))[0] = posting
            self._step(index)
            next_posting(&readers[0])
        return 0

    cdef int _filter(
        self, ListReader* readers, size_t count, View table, Column word_counts
    ) except -1 nogil:
        """A fragment's root is dropped too: its element may have words in other fragments."""
        cdef size_t start = (<size_t*>(self.run_starts.data + self.run_starts.size))[-1], index
        cdef Posting* at = <Posting*>(self.postings.data + start)
        cdef Posting* end = <Posting*>(self.postings.data + self.postings.size)
        cdef Posting* kept = at
        cdef uint32_t node, matched
        cdef bint is_fragment
        while at < end:
            node = table.unit_starts[min(unit_in(at[0]), table.unit_count)] + offset_in(at[0])
            if node >= table.count:
                damaged("a list")
            is_fragment = table.kinds[node] != ELEMENT and not table.nodes[node].parent
            if not is_fragment and value_at(word_counts, node) <= count:
                matched = 0
                for index in range(count):
                    matched += has_posting(&readers[index], at[0])
                kept[0] = at[0]
                kept += matched == value_at(word_counts, node)
                self._step(count)
            at += 1
        self.postings.size -= (end - kept) * sizeof(Posting)
        return 0

    cdef int _merge_runs(self, bint to_one) except -1 nogil:
        cdef size_t* starts
        while self.run_starts.size >= 2 * sizeof(size_t):
            starts = <size_t*>(self.run_starts.data + self.run_starts.size)
            if not to_one and starts[-1] - starts[-2] > 2 * (self.postings.size - starts[-1]):
                break
            self._merge_last_two()
        return 0

    cdef int _merge_last_two(self) except -1 nogil:
        """Where two runs meet in a unit their levels no longer bound its chance."""
        cdef size_t* starts = <size_t*>(self.run_starts.data + self.run_starts.size)
        cdef size_t size = self.postings.size - starts[-2]
        cdef Posting* left = <Posting*>(self.postings.data + starts[-2])
        cdef Posting* right = <Posting*>(self.postings.data + starts[-1])
        cdef Posting* middle = right
        cdef Posting* end = <Posting*>(self.postings.data + self.postings.size)
        self.run_starts.size -= sizeof(size_t)
        if left == middle or middle == end:
            return 0
        cdef Posting* first = <Posting*>reserve(&self.merged, size)
        cdef Posting* out = first
        while left < middle or right < end:
            out[0] = left[0] if right == end or (left < middle and left[0] < right[0]) else right[0]
            left += left < middle and left[0] >> LEVEL_BITS == out[0] >> LEVEL_BITS
            right += right < end and right[0] >> LEVEL_BITS == out[0] >> LEVEL_BITS
            out[0] |= TOP_LEVEL
            out += 1
        memcpy(self.postings.data + starts[-2], first, (out - first) * sizeof(Posting))
        self.postings.size = starts[-2] + (out - first) * sizeof(Posting)
        return self._step(size // sizeof(Posting))
