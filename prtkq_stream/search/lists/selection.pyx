"""Chooses, from the stored lists alone, the units whose nodes a search has to read."""

cimport cython
from libc.stdint cimport uint32_t, uint64_t

from prtkq_stream.search.clock cimport check_clock
from prtkq_stream.search.tree.distribution cimport has_several, lowest_bit
from prtkq_stream.segment.buffer cimport Span, extend, put_uint32, release
from prtkq_stream.segment.stored.lists cimport (
    NO_UNIT, ListReader, level_at, next_posting, offset_at, open_list, seek_unit,
)
from prtkq_stream.segment.stored.outline cimport NO_CROWN, Tree, find_tree
from prtkq_stream.segment.stored.reading cimport last_not_after


@cython.final
cdef class Selection:
    def __dealloc__(self):
        release(&self.chosen)
        release(&self.sightings)
        release(&self.page_numbers)

    cdef int select(self, Wish wish, double deadline) except -1 nogil:
        cdef Sweep sweep
        cdef Tree tree
        cdef uint32_t root = 0
        cdef bint needs_all = wish.deleted != NULL and wish.need != EVERY
        cdef uint64_t unit
        check_clock(deadline)
        _open(&sweep, self.lists, self.count)
        while True:
            unit = _last_unit(&sweep) if needs_all else _first_unit(&sweep, sweep.every)
            if unit == NO_UNIT:
                return 0
            find_tree(self.outline, unit, &root, &tree)
            _seek_all(&sweep, tree.unit)
            if needs_all and _last_unit(&sweep) >= tree.end_unit:
                continue
            if wish.deleted == NULL or not wish.deleted[tree.number]:
                self._select_tree(&sweep, tree, wish)
            _seek_all(&sweep, tree.end_unit)

    cdef inline int _select_tree(self, Sweep* sweep, Tree tree, Wish wish) except -1 nogil:
        """The readers are at the tree."""
        cdef Need need = wish.need
        if need != EVERY and tree.root == NO_CROWN and not _are_likely(sweep, wish.least_level):
            self.pruned += 1
            return 0
        if tree.root == NO_CROWN:
            need = EVERY
        elif need == LIKELY and self.outline.crown[tree.root].has_elements:
            need = JOINT
        if need == JOINT and sweep.count == 1:
            need = EVERY
        cdef uint32_t eager = sweep.every if need == EVERY else sweep.unsummarised, here
        cdef uint64_t unit
        while True:
            unit = _last_unit(sweep) if need == LIKELY else _second_unit(sweep)
            unit = min(unit, _first_unit(sweep, eager))
            if unit >= tree.end_unit:
                break
            here = _seek_all(sweep, unit)
            if here & eager or (
                has_several(here) if need == JOINT
                else here == sweep.every and _are_likely(sweep, wish.least_level)
            ):
                self._keep_unit(sweep, unit, here)
            elif need == JOINT or here == sweep.every:
                _seek_all(sweep, unit + 1)
        (<Chosen*>extend(&self.chosen, sizeof(Chosen)))[0] = Chosen(
            tree, self.sightings.size // sizeof(Sighting), need != EVERY
        )
        return 0

    cdef inline int _keep_unit(self, Sweep* sweep, uint64_t unit, uint32_t mask) except -1 nogil:
        cdef ListReader* reader
        self._note_page(unit)
        while mask:
            reader = &sweep.readers[lowest_bit(mask)]
            while reader.unit == unit:
                (<Sighting*>extend(&self.sightings, sizeof(Sighting)))[0] = Sighting(
                    unit, offset_at(reader), lowest_bit(mask)
                )
                next_posting(reader)
            mask &= mask - 1
        return 0

    cdef inline int _note_page(self, uint32_t unit) except -1 nogil:
        cdef const uint32_t* end = <uint32_t*>(self.page_numbers.data + self.page_numbers.size)
        if self.page_numbers.size and unit < self.outline.page_units[end[-1] + 1]:
            return 0
        return put_uint32(
            &self.page_numbers,
            last_not_after(self.outline.page_units, self.outline.counts.pages, unit),
        )


cdef int _open(Sweep* sweep, const Span* lists, int count) except -1 nogil:
    cdef int keyword
    sweep.count, sweep.every, sweep.unsummarised = count, (1u << count) - 1, 0
    for keyword in range(count):
        open_list(&sweep.readers[keyword], lists[keyword])
        sweep.unsummarised |= <uint32_t>(sweep.readers[keyword].summary_count == 0) << keyword
    return 0


cdef inline Py_ssize_t _seek_all(Sweep* sweep, uint64_t unit) except -1 nogil:
    """Returns the mask of the keywords that the unit has."""
    cdef uint32_t here = 0
    cdef int keyword
    for keyword in range(sweep.count):
        seek_unit(&sweep.readers[keyword], unit)
        here |= <uint32_t>(sweep.readers[keyword].unit == unit) << keyword
    return here


cdef inline uint64_t _first_unit(const Sweep* sweep, uint32_t mask) noexcept nogil:
    cdef uint64_t first = NO_UNIT
    while mask:
        first = min(first, sweep.readers[lowest_bit(mask)].unit)
        mask &= mask - 1
    return first


cdef inline uint64_t _second_unit(const Sweep* sweep) noexcept nogil:
    """No earlier unit can have two keywords."""
    cdef uint64_t first = NO_UNIT, second = NO_UNIT
    cdef int keyword
    for keyword in range(sweep.count):
        second = min(second, max(first, sweep.readers[keyword].unit))
        first = min(first, sweep.readers[keyword].unit)
    return second


cdef inline uint64_t _last_unit(const Sweep* sweep) noexcept nogil:
    """No earlier unit can have every keyword."""
    cdef uint64_t last = 0
    cdef int keyword
    for keyword in range(sweep.count):
        last = max(last, sweep.readers[keyword].unit)
    return last


cdef inline bint _are_likely(const Sweep* sweep, uint32_t least_level) noexcept nogil:
    cdef int keyword
    for keyword in range(sweep.count):
        if level_at(&sweep.readers[keyword]) < least_level:
            return False
    return True
