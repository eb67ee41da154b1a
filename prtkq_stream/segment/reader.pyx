"""Reads a segment's blocks on demand, and keeps what it has decoded while the cache has room."""

cimport cython

from bisect import bisect_right
from random import Random
from weakref import ref

import msgpack

from prtkq_stream.segment import blocks
from prtkq_stream.segment.extras import EXTRAS
from prtkq_stream.segment.inverter import read_words

from prtkq_stream.segment.buffer cimport Span, span_of
from prtkq_stream.segment.nodes cimport NodeTable

cdef size_t CONTENT_BLOCK_BYTES = blocks.CONTENT_BLOCK_BYTES
cdef Py_ssize_t OVERHEAD_BYTES = 200
# However small the budget, the segment in use may keep this, or it would be decoded over and over.
cdef Py_ssize_t ONE_SEGMENT_BYTES = 128 * 1024 * 1024
cdef bytes STRUCTURE = blocks.STRUCTURE
cdef object _shuffle = Random(0).shuffle


@cython.final
@cython.no_gc_clear
cdef class Cache:
    """A memory budget that segments share. When it is spent, some give up all they hold.

    They are chosen at random: queries sweep the segments in order, so the least recently used is
    always the one needed next.

    No method runs Python code while it changes a total, so the GIL is lock enough.
    """

    def __init__(self, capacity_bytes):
        self.capacity_bytes = capacity_bytes
        self.segments = {}

    cdef int charge(self, Segment segment, Py_ssize_t size) except -1:
        segment.charged += size
        self.size_bytes += size
        if self.size_bytes <= self.capacity_bytes:
            return 0
        cdef Segment stale
        alive = [reference() for reference in list(self.segments.values())]
        _shuffle(alive)
        for stale in filter(None, alive):
            if self.size_bytes <= self.capacity_bytes * 0.9:
                break
            if stale is segment and stale.charged < ONE_SEGMENT_BYTES:
                continue
            self.size_bytes -= stale.charged
            stale.charged = 0
            stale.memory = {}
        return 0


def build_segment(bytes structure, bytes content):
    """A segment that lives in memory."""
    return _in_memory(*blocks.encode_blocks(structure, content))


def _in_memory(layout, dict named_blocks):
    return Segment(layout, named_blocks.__getitem__, None, None)


@cython.final
@cython.no_gc_clear
cdef class Segment:
    def __init__(self, layout, read, number, Cache cache):
        """`read` gives a block by its name. One that is not yet stored has no number or cache."""
        self.layout = layout
        self.read = read
        self.number = number
        self.cache = cache
        self.memory = {}
        if cache is not None:
            cache.segments[<size_t><void*>self] = ref(self)

    def __dealloc__(self):
        if self.cache is not None:
            self.cache.size_bytes -= self.charged
            self.cache.segments.pop(<size_t><void*>self, None)

    def __reduce__(self):
        return _in_memory, (self.layout, {name: self.read(name) for name in self.layout.names()})

    cpdef object recall(self, object key):
        return self.memory.get(key)

    cpdef object remember(self, object key, object value, Py_ssize_t size):
        self.memory[key] = value
        if self.cache is not None:
            self.cache.charge(self, size + OVERHEAD_BYTES)
        return value

    cpdef NodeTable table(self):
        table = self.memory.get(STRUCTURE)
        if table is None:
            table = NodeTable(self.read(STRUCTURE))
            self.remember(STRUCTURE, table, table.size_bytes)
        return <NodeTable>table

    cdef bytes content(self, size_t start, size_t size, Span* span):
        """Point `span` at a stretch of the content, for as long as the bytes returned are held."""
        cdef size_t first = start // CONTENT_BLOCK_BYTES
        cdef size_t last = (start + size - 1) // CONTENT_BLOCK_BYTES
        cdef bytes holder
        if not size:
            holder, start = b"", 0
        elif first == last:
            holder = self._content_block(first)
        else:
            holder = b"".join([self._content_block(number) for number in range(first, last + 1)])
        span[0] = Span(span_of(holder).data + start % CONTENT_BLOCK_BYTES, size)
        return holder

    cdef bytes _content_block(self, size_t number):
        block = self.memory.get(number)
        if block is None:
            block = self.read(blocks.content_block(number))
            self.remember(number, block, len(block))
        return <bytes>block

    def extra(self, str name not None):
        """One of `EXTRAS`, decoded."""
        value = self.memory.get((name,))
        if value is None:
            value = EXTRAS[name].decode(EXTRAS[name].encode(*self.node_stream()))
            self.remember((name,), value, value.size_bytes)
        return value

    def node_stream(self):
        """The structure and the content, whole and past the cache."""
        names = map(blocks.content_block, range(self.layout.content_blocks))
        return self.read(STRUCTURE), b"".join(map(self.read, names))

    def find_words(self, bytes word not None, bint is_prefix):
        """Yield (word, stored postings) for a word, or for each that starts with it."""
        keys = self.recall(blocks.DIRECTORY)
        if keys is None:
            keys = msgpack.unpackb(self.read(blocks.DIRECTORY))
            self.remember(blocks.DIRECTORY, keys, 50 * len(keys))
        # No UTF-8 has the byte 0xff, so this follows every word with the prefix.
        last = bisect_right(keys, word + b"\xff" if is_prefix else word)
        for number in range(bisect_right(keys, word) - 1, last):
            yield from read_words(self.read(blocks.word_block(number)), word, is_prefix)
