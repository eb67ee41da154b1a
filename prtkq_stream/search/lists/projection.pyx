"""Makes, of a selection, a small forest with lists on which a search gives the same results.

It has the crown of each chosen tree, and the paths to the keywords in each chosen unit. What the
other units add to the crown's chances comes from the lists' summaries.
"""

cimport cython
from libc.stdint cimport uint32_t
from libc.string cimport memset

from prtkq_stream.search.lists.selection cimport Chosen, Selection, Sighting
from prtkq_stream.segment.buffer cimport Span, extend, prefetch, put_uint32, release, reserve
from prtkq_stream.segment.postings cimport Entry, PostingList, release_joiner
from prtkq_stream.segment.stored.lists cimport Summary, open_list, summary_at
from prtkq_stream.segment.stored.outline cimport NO_CROWN, Crown
from prtkq_stream.segment.stored.pages cimport Page, Unit, find_unit, open_page, parent_offset
from prtkq_stream.segment.stored.reading cimport damaged, is_probability
from prtkq_stream.segment.view cimport Offsets, View, add_offset, has_offset


@cython.final
cdef class Projection:
    """Its memory serves one segment after another."""

    def __init__(self, int count):
        self.view, self.count = View(), count
        self.held = [PostingList() for _ in range(count)]
        for keyword in range(count):
            self.lists[keyword] = <void*>self.held[keyword]

    def __dealloc__(self):
        for keyword in range(self.count):
            release(&self.gathered[keyword].nodes)
            release(&self.gathered[keyword].given)
        release(&self.trees)
        release(&self.pages)
        release_joiner(&self.joiner)

    cdef int project(self, Selection selection, bint needs_chances) except -1 nogil:
        cdef const Chosen* chosen = <Chosen*>selection.chosen.data
        cdef Gathered* gathered
        cdef size_t index
        cdef int keyword
        self.view.begin(selection.outline, False)
        self._open_pages(selection)
        self.trees.size = 0
        for keyword in range(self.count):
            gathered = &self.gathered[keyword]
            gathered.nodes.size = gathered.given.size = gathered.next_line = gathered.last_node = 0
            open_list(&gathered.stored, selection.lists[keyword])
        for index in range(selection.chosen.size // sizeof(Chosen)):
            put_uint32(&self.trees, chosen[index].tree.number)
            self._add_tree(selection, &chosen[index], chosen[index - 1].end if index else 0)
        self.view.close()
        if self.view.tree_count != self.trees.size // sizeof(uint32_t):
            damaged("a segment's forest")
        for keyword in range(self.count):
            gathered = &self.gathered[keyword]
            (<PostingList>self.lists[keyword]).take_occurrences(
                <uint32_t*>gathered.nodes.data, gathered.nodes.size // sizeof(uint32_t)
            )
            if needs_chances:
                self.joiner.given, gathered.given = gathered.given, self.joiner.given
                (<PostingList>self.lists[keyword]).derive_chances(self.view, &self.joiner)
        return 0

    cdef int _open_pages(self, Selection selection) except -1 nogil:
        """Also fetches what will be read of them, so that the cache's misses overlap."""
        cdef const uint32_t* numbers = <uint32_t*>selection.page_numbers.data
        cdef const Span* bodies = selection.outline.pages
        cdef size_t count = selection.page_numbers.size // sizeof(uint32_t), index
        cdef Page* page = <Page*>reserve(&self.pages, count * sizeof(Page))
        cdef const Sighting* sightings = <Sighting*>selection.sightings.data
        cdef uint32_t node
        for index in range(count):
            prefetch(bodies[numbers[index]].data)
            prefetch(bodies[numbers[index]].data + 64)
        for index in range(count):
            open_page(&page[index], bodies[numbers[index]], selection.outline, numbers[index])
        self.page = page
        for index in range(selection.sightings.size // sizeof(Sighting)):
            while sightings[index].unit >= page.first_unit + page.unit_count:
                page += 1
            node = page.unit_starts[sightings[index].unit - page.first_unit]
            node += sightings[index].offset
            prefetch(page.records + min(node, page.node_count) * page.width // 8)
        return 0

    cdef int _add_tree(
        self, Selection selection, const Chosen* chosen, size_t start
    ) except -1 nogil:
        cdef const Crown* crown = selection.outline.crown
        cdef uint32_t index = chosen.tree.root, unit
        cdef uint32_t crown_end = index if index == NO_CROWN else crown[index].next_root
        cdef const Sighting* at = <Sighting*>selection.sightings.data + start
        cdef const Sighting* end = <Sighting*>selection.sightings.data + chosen.end
        cdef const Sighting* first
        while at < end or index < crown_end:
            if index < crown_end and (at == end or crown[index].unit <= at.unit):
                self._add_crown(index, chosen.uses_summaries)
                while at < end and at.unit == crown[index].unit:
                    if self.gathered[at.keyword].last_node != self.view.count - 1:
                        self._note(at.keyword, self.view.count - 1)
                    at += 1
                index += 1
            else:
                first, unit = at, at.unit
                while at < end and at.unit == unit:
                    at += 1
                self._add_unit(first, at)
        return 0

    cdef inline int _add_crown(
        self, uint32_t index, bint summaries
    ) except -1 nogil:
        cdef uint32_t node = self.view.add_crown(index)
        cdef Gathered* gathered
        cdef Summary line
        cdef int keyword
        for keyword in range(self.count if summaries else 0):
            gathered = &self.gathered[keyword]
            while gathered.next_line < gathered.stored.summary_count:
                line = summary_at(&gathered.stored, gathered.next_line)
                if line.crown > index:
                    break
                gathered.next_line += 1
                if line.crown == index:
                    if not (is_probability(line.chance) and is_probability(line.favoured)):
                        damaged("a list's summary")
                    self._note(keyword, node)
                    (<Entry*>extend(&gathered.given, sizeof(Entry)))[0] = Entry(
                        line.chance, line.favoured, node, 0
                    )
        return 0

    cdef inline int _add_unit(self, const Sighting* first, const Sighting* end) except -1 nogil:
        cdef const Sighting* at = first
        cdef Offsets wanted
        cdef Unit unit
        cdef uint32_t offset
        while first.unit >= self.page.first_unit + self.page.unit_count:
            self.page += 1
        find_unit(self.page, first.unit, &unit)
        memset(&wanted, 0, sizeof(wanted))
        add_offset(&wanted, 0)
        while at < end:
            offset = at.offset
            if offset >= unit.size:
                damaged("a list")
            while not has_offset(&wanted, offset):
                add_offset(&wanted, offset)
                offset = parent_offset(self.page, unit, offset)
            at += 1
        self.view.add_unit(self.page, first.unit, unit, &wanted)
        while first < end:
            self._note(first.keyword, self.view.placed[first.offset])
            first += 1
        return 0

    cdef inline int _note(self, int keyword, uint32_t node) except -1 nogil:
        cdef Gathered* gathered = &self.gathered[keyword]
        if node <= gathered.last_node or not self.view.nodes[node].exists:
            damaged("a list")
        gathered.last_node = node
        return put_uint32(&gathered.nodes, node)
