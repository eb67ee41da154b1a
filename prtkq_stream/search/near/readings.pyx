"""Keywords that an element has only by chance: text in a <poss>, such as OCR's rival readings.

They are summed up as the element's *readings*: sets of keywords that exclude each other, each with
its chance if the element exists. So an element counts once, however many choices give it a word.
"""

cimport cython
from libc.stdint cimport uint32_t

from collections import defaultdict

from prtkq_stream.segment.parts import Pack

from prtkq_stream.search.near.meter cimport Meter, spend, timer
from prtkq_stream.segment.nodes cimport NodeTable
from prtkq_stream.segment.postings cimport PostingList
from prtkq_stream.segment.records cimport ELEMENT, MUX
from prtkq_stream.segment.shapes cimport Shapes
from prtkq_stream.segment.stored.reading cimport damaged


def find_readings(part, lists, dict spine_keywords, double deadline):
    """By segment and node, {keywords: chance}; and the trees in which those choices hold shapes."""
    cdef _Choices choices = _Choices(part, deadline)
    for number, segment in enumerate(part.segments):
        if any(lists[number]):
            choices.add_segment(number, segment.table(), lists[number])
    for row, keywords in spine_keywords.items():
        if part.rows[row].kind != ELEMENT:
            choices.add_holder((row, 0), keywords)
    return choices.readings()


@cython.final
cdef class _Choices:
    """A node is (tree, node). In a sliced document the tree is a row, which itself is (row, 0)."""

    cdef object part, children
    cdef list rows
    cdef dict keywords, facts, fragments
    cdef set elements
    cdef Meter meter

    def __init__(self, part, double deadline):
        self.part, self.meter = part, timer(deadline)
        self.rows = None if type(part) is Pack else part.rows
        self.fragments = {(row.slice, row.root): n for n, row in enumerate(self.rows or ())}
        self.keywords, self.facts, self.children, self.elements = {}, {}, defaultdict(list), set()

    cdef int add_segment(self, int number, NodeTable table, list lists) except -1:
        cdef PostingList entries
        cdef uint32_t node, tree
        for bit, postings in enumerate(lists):
            if postings is False:
                continue
            entries = postings
            for node in entries.occurrences[:entries.occurrence_count]:
                if table.kinds[node] != ELEMENT and table.nodes[node].parent:
                    tree = table.tree_of(node, 0)
                    if self.rows:
                        if (number, table.roots[tree]) not in self.fragments:
                            damaged("a document's spine")
                        tree = self.fragments[number, table.roots[tree]]
                    self.add_holder((tree, node), 1 << bit)
        return 0

    cdef int add_holder(self, tuple node, keywords) except -1:
        self.keywords[node] = self.keywords.get(node, 0) | keywords
        while node not in self.facts:
            spend(&self.meter, 200)
            parent, kind, _ = self.facts[node] = self._facts(node[0], node[1])
            if kind == ELEMENT:
                self.elements.add(node)
                break
            if parent[0] < 0 or not (parent[1] or self.rows):
                damaged("a document's root")
            self.children[parent].append(node)
            node = parent
        return 0

    cdef tuple readings(self):
        by_segment, tangled = defaultdict(dict), set()
        for element in self.elements:
            tree, node = element
            if not node:
                tree, node = tree + 1, self.rows[tree + 1].root
            by_segment[self.rows[tree].slice if self.rows else 0][node] = self._spread(element)
            if self._has_tangled_choice(element):
                tangled.add(0 if self.rows else tree)
        return by_segment, tangled

    cdef tuple _facts(self, uint32_t tree, uint32_t node):
        """A node's parent, its kind, and its chance if the parent exists."""
        if not node:
            row = self.rows[tree]
            return (row.parent, 0), row.kind, row.probability
        cdef NodeTable table = self._segment(tree).table()
        cdef uint32_t parent = table.nodes[node].parent
        cdef double given = table.nodes[parent].exists
        if self.rows and not table.nodes[parent].parent:
            parent = 0
        return (tree, parent), table.kinds[node], table.nodes[node].exists / given if given else 0

    cdef dict _spread(self, tuple node):
        """The distribution of the keywords at and below a node that exists."""
        cdef bint is_mux = self.facts[node][1] == MUX
        cdef dict spread = {self.keywords.get(node, 0): 1.0}, below, before
        for child in self.children.get(node, ()):
            chance, below = self.facts[child][2], self._spread(child)
            before = {0: 1.0} if is_mux else dict(spread)
            spend(&self.meter, 20 * len(before) * len(below))
            for held, mass in before.items():
                spread[held] = max(spread.get(held, 0) - mass * chance, 0.0)
                for more, share in below.items():
                    spread[held | more] = spread.get(held | more, 0) + mass * chance * share
        return spread

    cdef bint _has_tangled_choice(self, tuple node) except -1:
        for child in self.children[node]:
            _, kind, chance = self.facts[child]
            if kind != MUX and chance == 1:
                if self._has_tangled_choice(child):
                    return True
            elif self._holds_shapes(child[0], child[1]):
                return True
        return False

    cdef bint _holds_shapes(self, uint32_t tree, uint32_t node) except -1:
        if node:
            return _has_shapes(self._segment(tree), node)
        for row in self.rows[tree + 1:]:
            if row.parent < tree:
                break
            if row.slice >= 0 and _has_shapes(self.part.segments[row.slice], row.root):
                return True
        return False

    cdef object _segment(self, uint32_t tree):
        return self.part.segments[self.rows[tree].slice if self.rows else 0]


cdef bint _has_shapes(segment, uint32_t node) except -1:
    cdef Shapes shapes = segment.extra("shapes")
    cdef NodeTable table = segment.table()
    return shapes.find(node) < shapes.find(table.nodes[node].end)
