"""Gets a segment ready for a scan, which can then run without the GIL.

A first query uses the stored lists in place and reads only the pages that it needs. One that comes
again gets whole tables and decoded lists, which are quicker to scan, if the cache can hold them.
"""

cimport cython
from libc.stdint cimport uint32_t

from prtkq_stream.segment.stored.labels import mark_named
from prtkq_stream.segment.stored.names import ELEMENT_NAMES

from prtkq_stream.geometry.plane cimport Box
from prtkq_stream.search.lists.find cimport find_list, load_list, sole_word
from prtkq_stream.search.lists.selection cimport Selection
from prtkq_stream.segment.buffer cimport Span, span_of
from prtkq_stream.segment.lexicon cimport Lexicon, StoredList, WordLists
from prtkq_stream.segment.postings cimport PostingList
from prtkq_stream.segment.reader cimport Segment, read_outlines, read_pages

cdef enum:
    # Half is for the tables, and half for the lists.
    CACHE_BYTES_FOR_A_NODE = 44


@cython.final
cdef class Request:
    """What all the scans for one query share."""

    def __init__(self, tuple parts not None, query, double deadline):
        self.parts, self.keywords, self.deadline = parts, query.parsed, deadline
        self.keys = tuple([keyword.key for keyword in self.keywords])
        self.words = tuple([sole_word(keyword) for keyword in self.keywords])
        self.has_phrases = None in self.words
        self.name, box = query.per, query.bbox
        if box:
            self.has_box, self.box = True, Box(box[0], box[1], box[2], box[3])

    cdef bint decodes(self, Segment segment) except -1:
        if segment.page_count <= 1:
            return True
        cdef Py_ssize_t nodes = 0
        cdef Segment other
        if self.form == UNDECIDED:
            self.form = IN_PLACE
            if segment.cache is not None and segment.cache.was_asked(self.keys):
                for part in self.parts:
                    for other in part.segments:
                        nodes += other.node_count
                if nodes * CACHE_BYTES_FOR_A_NODE <= segment.cache.capacity_bytes:
                    self.form = DECODED
        return self.form == DECODED

    cdef list stored_lists(self, Segment segment, list extras, bint needs_all):
        """Each keyword's, or None for one that is not there; None for all if there are too few."""
        cdef tuple shelf = <tuple>segment.shelf
        cdef list word_lists = self._word_lists(shelf[0]), found = []
        cdef bint has_any = False
        for index in range(len(word_lists)):
            if word_lists[index] is None:
                extra = () if extras is None else extras[index]
                stored = find_list(segment, self.keywords[index], extra, self.deadline)
            else:
                stored = (<WordLists>word_lists[index]).in_slot(shelf[1])
            if stored is None and needs_all:
                return None
            has_any |= stored is not None
            found.append(stored)
        return found if has_any else None

    cdef list _word_lists(self, Lexicon lexicon):
        cdef tuple at_hand = self.at_hand
        if at_hand is None or at_hand[0] is not lexicon:
            at_hand = lexicon, [word and lexicon.lists_of(word) for word in self.words]
            self.at_hand = at_hand
        return <list>at_hand[1]

    cdef bytes named_nodes(self, Segment segment):
        """A byte for each node, 1 where it has the name; empty if none has."""
        named = segment.recall(("named", self.name))
        if named is None:
            named = mark_named(segment.column(ELEMENT_NAMES), self.name.encode(errors="replace"))
            segment.remember(("named", self.name), named, len(named) + len(self.name))
        return <bytes>named


cdef class Stage:
    cdef bint find(self, Request request, list extras, bint needs_all) except -1:
        """Find the keywords' lists; false if the segment is not worth a scan."""
        cdef list lists = []
        cdef Py_ssize_t index, count = len(request.keys)
        for index in range(count):
            if extras is not None and extras[index]:
                break
            postings = self.segment.recall(request.keys[index])
            if postings is None:
                break
            if postings is False and needs_all:
                return False
            lists.append(postings)
        if len(lists) < count:
            lists = request.stored_lists(self.segment, extras, needs_all)
            if lists is None:
                return False
            if not request.decodes(self.segment):
                self._take_stored(lists)
            else:
                for index in range(count):
                    extra = () if extras is None else extras[index]
                    keyword = request.keywords[index]
                    lists[index] = load_list(self.segment, keyword, extra, request.deadline)
        if self.selection is None and not self._take_decoded(lists):
            return False
        if request.has_box:
            self.shapes = self.segment.extra("shapes")
        if request.name is not None:
            self.named = request.named_nodes(self.segment)
            self.is_named = span_of(self.named).data if self.named else NULL
        return not (needs_all and self.named == b"")

    cdef bint _take_decoded(self, list lists) except -1:
        cdef Py_ssize_t index, count = len(lists)
        self.work = 0
        for index in range(count):
            self.lists[index] = NULL if lists[index] is False else <void*>lists[index]
            if self.lists[index] != NULL:
                self.work += <size_t>(<PostingList>self.lists[index]).count << (count // 2)
        if self.work:
            self.held, self.table = lists, self.segment.table()
        return self.work > 0

    cdef int _take_stored(self, list lists) except -1:
        cdef Selection selection = Selection.__new__(Selection)
        cdef StoredList stored
        for stored in lists:
            selection.lists[selection.count] = Span(NULL, 0) if stored is None else stored.span
            self.work += selection.lists[selection.count].size
            selection.count += 1
        self.held, self.selection = lists, selection
        return 0

    cdef void clear(self) noexcept:
        self.held = self.table = self.selection = self.named = self.shapes = None


cdef int read_outlines_of(list stages) except -1:
    cdef Stage stage
    for stage, outline in zip(stages, read_outlines([stage.segment for stage in stages])):
        stage.selection.outline = outline
    return 0


cdef int read_pages_of(list stages) except -1:
    """Read the pages that some stages have selected, all at once."""
    cdef list absent = []
    cdef Stage stage
    cdef Selection selection
    cdef uint32_t number
    for stage in stages:
        selection = stage.selection
        for number in (<uint32_t*>selection.page_numbers.data)[:selection.page_numbers.size // 4]:
            if selection.outline.pages[number].data == NULL:
                absent.append((stage.segment, selection.outline, number))
    return read_pages(absent) if absent else 0
