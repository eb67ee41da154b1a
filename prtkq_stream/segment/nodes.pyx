"""A forest as arrays. Node 0 is no element: it is the parent of every tree."""

from libc.stdint cimport uint8_t, uint32_t

from prtkq_stream.segment.buffer cimport put_uint32, release, reserve
from prtkq_stream.segment.records cimport ELEMENT, IND
from prtkq_stream.segment.stored.reading cimport damaged

ELEMENT_KIND = ELEMENT


cdef class NodeTable:
    def __dealloc__(self):
        release(&self._nodes)
        release(&self._kinds)
        release(&self._unfavoured)
        release(&self._roots)

    cdef int clear(self) except -1 nogil:
        self.count = self.tree_count = self._roots.size = 0
        self.make_room(1)
        self.unfavoured[0] = 0
        append_node(self, 0, 1, IND, False)
        return 0

    cdef int make_room(self, size_t more) except -1 nogil:
        cdef size_t count = self.count + more
        self.nodes = <Node*>reserve(&self._nodes, count * sizeof(Node))
        self.kinds = <uint8_t*>reserve(&self._kinds, count)
        self.unfavoured = <uint32_t*>reserve(&self._unfavoured, count * sizeof(uint32_t))
        return 0

    cdef int close(self) except -1 nogil:
        """Work out where subtrees end and where trees start."""
        cdef Node* parent
        cdef uint32_t node
        for node in range(self.count - 1, 0, -1):
            parent = &self.nodes[self.nodes[node].parent]
            parent.end = max(parent.end, self.nodes[node].end)
        node = 1
        while node < self.count:
            put_uint32(&self._roots, node)
            self.tree_count += 1
            node = self.nodes[node].end
        put_uint32(&self._roots, self.count)
        self.roots = <uint32_t*>self._roots.data
        return 0

    cdef uint32_t tree_of(self, uint32_t node, uint32_t earlier_tree) noexcept nogil:
        return seek(self.roots, self.tree_count, earlier_tree, node + 1) - 1

    @property
    def size_bytes(self):
        return self.count * (sizeof(Node) + 5) + self._roots.capacity

    def root(self, uint32_t tree):
        return self.roots[min(tree, self.tree_count)]

    def exists(self, uint32_t node):
        """The chance within the node's tree."""
        return self.nodes[_checked(self, node)].exists

    def end(self, uint32_t node):
        return self.nodes[_checked(self, node)].end

    def is_ordinary(self, uint32_t node):
        return self.kinds[_checked(self, node)] == ELEMENT


cdef inline Py_ssize_t _checked(NodeTable table, uint32_t node) except -1:
    return node if 0 < node < table.count else damaged("a node's number")
