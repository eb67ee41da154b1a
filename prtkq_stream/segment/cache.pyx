"""Named blocks that are read on demand, and the memory budget under which they are kept."""

cimport cython

from collections import namedtuple
from random import Random
from weakref import ref

from prtkq_stream.segment.stored import codec
from prtkq_stream.segment.stored.damage import damage

from prtkq_stream.segment.buffer cimport span_of
from prtkq_stream.segment.stored.seal cimport check_seal

cdef enum:
    OVERHEAD_BYTES = 200
    # However small the budget, the holder in use may keep this, or it would read over and over.
    ONE_HOLDER_BYTES = 128 * 1024 * 1024
    QUESTIONS_KEPT = 1024

cdef object _shuffle = Random(0).shuffle

# `fetch` takes a list of keys, each the prefix and a name, and gives their sealed blocks. What is
# not yet stored has no number and no cache.
Location = namedtuple("Location", "fetch prefix number cache", defaults=(b"", None, None))


class InMemory:
    """A `fetch` for blocks that are in no store."""

    def __init__(self, blocks):
        self.blocks = blocks

    def __call__(self, keys):
        try:
            return [self.blocks[key] for key in keys]
        except KeyError as error:
            raise damage(f"the block {error.args[0].hex()} is missing") from None


@cython.final
@cython.no_gc_clear
cdef class Cache:
    """When the budget is spent, some holders give up all they hold.

    They are chosen at random: queries sweep the segments in order, so the least recently used is
    always the one needed next.

    No method runs Python code while it changes a total, so the GIL is lock enough.
    """

    def __init__(self, capacity_bytes):
        self.capacity_bytes = capacity_bytes
        self.holders, self.questions = {}, {}

    cdef int charge(self, Blocks holder, Py_ssize_t size) except -1:
        if not holder.charged:
            self.holders[<size_t><void*>holder] = ref(holder)
        holder.charged += size
        self.size_bytes += size
        return self._evict(holder) if self.size_bytes > self.capacity_bytes else 0

    cdef int _evict(self, Blocks spared) except -1:
        cdef Blocks stale
        alive = [reference() for reference in list(self.holders.values())]
        _shuffle(alive)
        for stale in alive:
            if self.size_bytes <= self.capacity_bytes * 0.9:
                break
            if stale is not None and (stale is not spared or stale.charged > ONE_HOLDER_BYTES):
                self.holders.pop(<size_t><void*>stale, None)
                self.size_bytes -= stale.charged
                stale.charged = 0
                stale.memory = {}
        return 0

    cdef bint was_asked(self, object question) except -1:
        """Note a question, and say whether it was among the recent ones."""
        cdef Py_hash_t mark = hash(question)
        if mark in self.questions:
            return True
        if len(self.questions) >= QUESTIONS_KEPT:
            self.questions = {}
        self.questions[mark] = None
        return False


@cython.no_gc_clear
cdef class Blocks:
    def __init__(self, location):
        self.fetch, self.prefix, self.number, self.cache = location
        self.memory = {}

    def __dealloc__(self):
        if self.charged:
            self.cache.size_bytes -= self.charged
            self.cache.holders.pop(<size_t><void*>self, None)

    cpdef object recall(self, object key):
        return self.memory.get(key)

    cpdef object remember(self, object key, object value, Py_ssize_t size):
        self.memory[key] = value
        self.charge(size)
        return value

    cdef int charge(self, Py_ssize_t size) except -1:
        """Count what has been added to memory, or to something that is there."""
        return 0 if self.cache is None else self.cache.charge(self, size + OVERHEAD_BYTES)

    cpdef list read_sealed(self, list names):
        """Blocks as they are stored, with their checksums checked, and past the cache."""
        return read_across([self] * len(names), names)

    def read(self, bytes name not None):
        """A block's body, past the cache."""
        return codec.decode(name, self.fetch([self.prefix + name])[0])

    def read_each(self, list names not None):
        return list(map(codec.decode, names, self.fetch([self.prefix + name for name in names])))


cdef list read_across(list holders, list names):
    """Like `read_sealed`, for a holder to each name, in as few fetches as can be."""
    cdef list blocks = [], keys = []
    cdef Py_ssize_t index, count = len(names)
    cdef Blocks holder
    for index in range(count):
        holder = holders[index]
        keys.append(holder.prefix + <bytes>names[index])
        if index + 1 == count or (<Blocks>holders[index + 1]).fetch != holder.fetch:
            blocks += holder.fetch(keys)
            keys = []
    for index in range(count):
        check_seal(span_of(names[index]), blocks[index])
    return blocks
