"""Writes a word's list, as lists.pxd describes it."""

cimport cython
from libc.stdint cimport UINT16_MAX, uint32_t
from libc.stdlib cimport qsort

from prtkq_stream.segment.buffer cimport Buffer, extend, extend_zeroed, release, reserve
from prtkq_stream.segment.postings cimport Entry, Occurrence, join, release_joiner
from prtkq_stream.segment.stored.lists cimport Posting, Summary, level_of, posting_of, put_list
from prtkq_stream.segment.stored.outline cimport NO_CROWN
from prtkq_stream.segment.stored.units cimport Units

cdef enum:
    # A line of summary is as large as seven postings, and must save reading this many units.
    UNITS_FOR_A_SUMMARY = 4


@cython.final
cdef class ListWriter:
    def __init__(self, Units units not None):
        self.units = units
        extend_zeroed(&self.marks, units.crown_count * sizeof(uint32_t))

    def __dealloc__(self):
        release_joiner(&self.joiner)
        release(&self.postings)
        release(&self.summaries)
        release(&self.marks)

    cdef int write(self, Buffer* out, const Occurrence* occurrences, size_t count) except -1 nogil:
        cdef size_t entry_count, index, units_in_crown = 0
        cdef const Entry* entries = join(
            &self.joiner, self.units.forest, occurrences, count, &entry_count
        )
        cdef const Entry* entry = entries
        cdef Posting* postings = <Posting*>reserve(&self.postings, count * sizeof(Posting))
        cdef uint32_t unit = 0, start = 0, end = 0, level = 0
        self.summaries.size = 0
        self.lists_written += 1
        for index in range(count):
            if occurrences[index].node >= end:
                unit = self.units.of_node[occurrences[index].node]
                start, end = self.units.starts[unit], self.units.starts[unit + 1]
                while entry.node < start:
                    entry += 1
                level = level_of(entry.chance)
                units_in_crown += self._note_crown(unit)
            postings[index] = posting_of(unit, occurrences[index].node - start, level)
        cdef size_t lines = self.summaries.size // sizeof(Summary)
        if not lines or units_in_crown < UNITS_FOR_A_SUMMARY * lines:
            return put_list(out, postings, count, NULL, 0)
        self._summarise(entries)
        return put_list(out, postings, count, <Summary*>self.summaries.data, lines)

    cdef inline Py_ssize_t _note_crown(self, uint32_t unit) except -1 nogil:
        """Give the crown node of a unit a line in the summary; 0 if it has none."""
        cdef uint32_t crown = self.units.crown_of[unit]
        cdef uint32_t* marks = <uint32_t*>self.marks.data
        if crown == NO_CROWN or self.units.crown_count > UINT16_MAX:
            return 0
        if marks[crown] != self.lists_written:
            marks[crown] = self.lists_written
            (<Summary*>extend(&self.summaries, sizeof(Summary))).crown = crown
        return 1

    cdef void _summarise(self, const Entry* entries) noexcept nogil:
        cdef Summary* summaries = <Summary*>self.summaries.data
        cdef size_t lines = self.summaries.size // sizeof(Summary), line
        cdef uint32_t node
        qsort(summaries, lines, sizeof(Summary), _compare_crowns)
        for line in range(lines):
            node = self.units.crown[summaries[line].crown].node
            while entries.node < node:
                entries += 1
            summaries[line].chance = entries.chance
            summaries[line].favoured = entries.favoured * (
                self.units.forest.unfavoured[entries.node] <= node
            )


cdef int _compare_crowns(const void* left, const void* right) noexcept nogil:
    return -1 if (<const Summary*>left).crown < (<const Summary*>right).crown else 1
