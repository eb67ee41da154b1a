"""A segment, whose blocks are read as they are needed and kept while the cache has room."""

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport uint32_t

from collections import namedtuple

from prtkq_stream.segment.extras import EXTRAS
from prtkq_stream.segment.stored import names

from prtkq_stream.segment.cache cimport Blocks, read_across
from prtkq_stream.segment.nodes cimport NodeTable
from prtkq_stream.segment.records cimport NAMESPACED, Opening
from prtkq_stream.segment.stored.labels cimport Column
from prtkq_stream.segment.stored.outline cimport NO_CROWN, Outline
from prtkq_stream.segment.stored.pages cimport Page, open_page
from prtkq_stream.segment.stored.passages cimport Passage, read_opening, record_of, text_of
from prtkq_stream.segment.stored.reading cimport body_of, damaged, last_not_after
from prtkq_stream.segment.view cimport whole_view

# `extras` names those that are not empty.
Layout = namedtuple("Layout", "size_bytes node_count page_count extras", module=__name__)
# Where a segment's lists are, and their share of that lexicon's size.
Shelf = namedtuple("Shelf", "lexicon slot size_bytes", module=__name__)

cdef object OUTLINE_KEY = -3, TABLE_KEY = -4  # in memory, where passages go by their numbers
cdef char PAGE = names.PAGE[0]


@cython.final
@cython.no_gc_clear
cdef class Segment(Blocks):
    def __init__(self, location, layout, shelf):
        """Only `shelf` ever changes, and only for one that holds the same lists."""
        Blocks.__init__(self, location)
        self.layout, self.shelf = layout, shelf
        self.node_count, self.page_count = layout.node_count, layout.page_count

    def __reduce__(self):
        location = self.fetch, self.prefix, self.number, self.cache
        return Segment, (location, self.layout, self.shelf)

    cpdef Outline outline(self):
        outline = self.memory.get(OUTLINE_KEY)
        return <Outline>(outline if type(outline) is Outline else read_outlines([self])[0])

    cpdef NodeTable table(self):
        """Every node, decoded. This takes ten times the space of the pages."""
        cdef Outline outline
        table = self.memory.get(TABLE_KEY)
        if table is None:
            outline = self.outline()
            pages = self.read_sealed([_page_name(n) for n in range(outline.counts.pages)])
            table = whole_view(outline, pages)
            self.remember(TABLE_KEY, table, table.size_bytes + 4 * outline.counts.units)
        return <NodeTable>table

    cdef int page_into(self, Page* page, Outline outline, uint32_t number) except -1:
        """It stays valid for as long as `outline`, which is this segment's, is held."""
        if outline.pages[number].data == NULL:
            read_pages([(self, outline, number)])
        return open_page(page, outline.pages[number], outline, number)

    cdef Passage passage(self, uint32_t number):
        cdef Passage passage = <Passage>self.memory.get(number)
        if passage is None:
            passage = self._read_passage(self.outline(), number)
            self.remember(number, passage, passage.size_bytes)
        return passage

    cdef Passage passage_of(self, uint32_t node):
        cdef Outline outline = self.outline()
        if not 0 < node < outline.counts.nodes:
            damaged("a node's number")
        return self.passage(last_not_after(outline.passage_nodes, outline.counts.passages, node))

    cdef Passage _read_passage(self, Outline outline, uint32_t number):
        if number >= outline.counts.passages:
            damaged("a node stream")
        columns, content = self.read_each(names.passage(number))
        cdef const uint32_t* first = outline.passage_nodes + number
        return Passage(columns, content, number, first[0], first[1])

    cdef Py_ssize_t end_of(self, uint32_t node) except -1:
        cdef Outline outline = self.outline()
        cdef uint32_t crown = outline.crown_over(node)
        if crown != NO_CROWN and outline.crown[crown].node == node:
            return outline.crown[crown].end
        cdef Passage passage = self.passage_of(node)
        return record_of(passage, node).end

    def extra(self, str name not None):
        """One of `EXTRAS`, decoded."""
        value = self.memory.get((name,))
        if value is None:
            body = self.read(names.EXTRA + name.encode()) if name in self.layout.extras else b""
            value = EXTRAS[name].decode(body)
            self.remember((name,), value, value.size_bytes)
        return value

    def column(self, bytes name not None):
        cdef Column column = <Column>self.memory.get(name)
        if column is None:
            column = Column(self.read(name), self.outline().counts.nodes)
            self.remember(name, column, len(column.body))
        return column

    def name_of(self, uint32_t node):
        cdef Passage passage = self.passage_of(node)
        cdef Opening opening
        read_opening(passage, node, &opening)
        return text_of(opening.name)

    def find_child(self, uint32_t parent, size_t number, bytes name):
        """The child at position `number`, or with a name, the `number`th of that name; else 0."""
        cdef NodeTable table = self.table()
        cdef uint32_t child = parent + 1, end = table.end(parent)
        cdef Passage passage
        cdef Opening opening
        while child < end:
            passage = self.passage_of(child)
            read_opening(passage, child, &opening)
            if name is None:
                if opening.position == number:
                    return child
            elif opening.rank == number and not opening.flags & NAMESPACED:
                if opening.name.data[:opening.name.size] == name:
                    return child
            child = table.nodes[child].end
        return 0

    def node_stream(self):
        """The structure and the content, whole and past the cache."""
        cdef Outline outline = self.outline()
        cdef Passage passage
        structure, content = [], []
        for number in range(outline.counts.passages):
            passage = self._read_passage(outline, number)
            structure.append(passage.structure.data[:passage.structure.size])
            content.append(passage.texts)
        return b"".join(structure), b"".join(content)


cdef NodeTable table_at_hand(Segment segment):
    """None unless it is in memory."""
    return <NodeTable>segment.memory.get(TABLE_KEY)


cdef list read_outlines(list segments):
    """Each segment's outline, with one fetch for those that are not in memory.

    Pages are kept with an outline, and one is kept only from its second use. A lone query then
    reads into the same memory over and over, which is far quicker than into fresh.
    """
    cdef list outlines = [(<Segment>segment).memory.get(OUTLINE_KEY) for segment in segments]
    cdef list absent = []
    cdef Segment segment
    for index, segment in enumerate(segments):
        if outlines[index] is None:
            absent.append(index)
        elif type(outlines[index]) is bytes:
            outlines[index] = segment.memory[OUTLINE_KEY] = Outline(outlines[index])
    blocks = read_across([segments[index] for index in absent], [names.OUTLINE] * len(absent))
    for index, block in zip(absent, blocks):
        outlines[index] = Outline(block)
        (<Segment>segments[index]).remember(OUTLINE_KEY, block, 2 * len(block))
    return outlines


cdef int read_pages(list wanted) except -1:
    """Read, for each (segment, its outline, a number), that page into the outline."""
    cdef Segment segment
    cdef Outline outline
    cdef uint32_t number
    cdef list blocks = read_across(
        [(<tuple>item)[0] for item in wanted], [_page_name((<tuple>item)[2]) for item in wanted]
    )
    for index in range(len(wanted)):
        segment, outline, number = <tuple>wanted[index]
        if outline.pages[number].data == NULL:  # another thread may have been quicker
            outline.held.append(blocks[index])
            outline.pages[number] = body_of(blocks[index])
            if segment.memory.get(OUTLINE_KEY) is outline:
                segment.charge(len(blocks[index]))
    return 0


cdef inline bytes _page_name(uint32_t number):
    """`names.numbered`, which a search would otherwise call for every page."""
    cdef char[5] name = [PAGE, number >> 24, number >> 16, number >> 8, number]
    return PyBytes_FromStringAndSize(name, 5)
