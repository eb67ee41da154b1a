"""Writes a lexicon's blocks, from sorted words or from other lexicons."""

cimport cython
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memmove

from prtkq_stream.segment.stored import names

from prtkq_stream.segment.buffer cimport (
    Buffer, Span, extend, extend_zeroed, put_bytes, put_span, put_uint32, put_varint, release,
    reserve, to_bytes,
)
from prtkq_stream.segment.stored.reading cimport (
    Reader, body_of, read_span, read_varint, reader_on,
)

cdef enum:
    BLOCK_BYTES = 4096
    PIECE_BYTES = 2 * 1024 * 1024
    DROPPED = -1


@cython.final
cdef class WordWriter:
    def __init__(self):
        reserve(&self.last_word, 0)

    def __dealloc__(self):
        release(&self.blocks)
        release(&self.block_ends)
        release(&self.last_word)
        release(&self.keys)
        release(&self.key_ends)

    cdef int add(self, Span word, Span lists) except -1 nogil:
        cdef size_t shared = 0, most = min(word.size, self.last_word.size)
        while shared < most and word.data[shared] == self.last_word.data[shared]:
            shared += 1
        if self.blocks.size - self.block_start + lists.size > BLOCK_BYTES:
            self.end_block()
        if self.blocks.size == self.block_start:
            put_bytes(&self.keys, word.data, min(shared + 1, word.size))
            put_uint32(&self.key_ends, self.keys.size)
            shared = 0
        put_varint(&self.blocks, shared)
        put_span(&self.blocks, word.data + shared, word.size - shared)
        put_span(&self.blocks, lists.data, lists.size)
        self.last_word.size = 0
        return put_bytes(&self.last_word, word.data, word.size)

    cdef int end_block(self) except -1 nogil:
        if self.blocks.size > self.block_start:
            put_uint32(&self.block_ends, self.blocks.size)
            self.block_start = self.blocks.size
        return 0

    cdef dict take_blocks(self):
        """The bodies of the blocks ended so far, by name."""
        cdef dict blocks = {}
        cdef uint32_t start = 0, end
        for end in (<uint32_t*>self.block_ends.data)[:self.block_ends.size // 4]:
            blocks[names.numbered(names.WORDS, self.taken)] = self.blocks.data[start:end]
            self.taken += 1
            start = end
        if start:
            memmove(self.blocks.data, self.blocks.data + start, self.blocks.size - start)
        self.blocks.size -= start
        self.block_start = self.block_ends.size = 0
        return blocks

    cdef dict finish(self):
        self.end_block()
        cdef dict blocks = self.take_blocks()
        count = self.taken.to_bytes(4, "little")
        blocks[names.DIRECTORY] = count + to_bytes(&self.key_ends) + to_bytes(&self.keys)
        return blocks


def merge_words(sources):
    """Yield the bodies of a new lexicon's blocks, a few megabytes at a time and in key order.

    A source is a lexicon's sealed word blocks, and the new slot for each of its slots that is
    kept. New slots must rise from slot to slot and from source to source.
    """
    cdef _Merger merger = _Merger(sources)
    cdef bint has_more = True
    while has_more:
        with nogil:
            has_more = merger.merge_piece()
        yield merger.writer.take_blocks() if has_more else merger.writer.finish()


cdef struct Source:
    uint64_t head  # the word's first eight bytes, most significant first
    WordReader words
    size_t block, end_block  # in the merger's blocks
    size_t slots, slot_count  # in the merger's slots
    bint is_spent


@cython.final
cdef class _Merger:
    cdef WordWriter writer
    cdef object held
    cdef Buffer sources, blocks, slots, lists
    cdef size_t count

    def __init__(self, sources):
        cdef Source* source
        self.writer, self.held = WordWriter(), sources
        for blocks, slots in sources:
            source = <Source*>extend_zeroed(&self.sources, sizeof(Source))
            self.count += 1
            source.block = self.blocks.size // sizeof(Span)
            source.end_block = source.block + len(blocks)
            for block in blocks:
                (<Span*>extend(&self.blocks, sizeof(Span)))[0] = body_of(block)
            source.slots, source.slot_count = self.slots.size // sizeof(int), max(slots) + 1
            for slot in range(source.slot_count):
                (<int*>extend(&self.slots, sizeof(int)))[0] = slots.get(slot, DROPPED)
            self._advance(source)

    def __dealloc__(self):
        for index in range(self.count):
            release(&(<Source*>self.sources.data)[index].words.word)
        release(&self.sources)
        release(&self.blocks)
        release(&self.slots)
        release(&self.lists)

    cdef bint merge_piece(self) except -1 nogil:
        cdef Source* sources = <Source*>self.sources.data
        cdef Source* least
        cdef size_t index
        while self.writer.block_start < PIECE_BYTES:
            least = NULL
            for index in range(self.count):
                if not sources[index].is_spent and (
                    least == NULL or _order(&sources[index], least) < 0
                ):
                    least = &sources[index]
            if least == NULL:
                return False
            self._merge_word(least, sources + self.count)
        return True

    cdef int _merge_word(self, Source* least, Source* end) except -1 nogil:
        cdef Source* other = least + 1
        self.lists.size = 0
        self._copy_lists(least)
        while other < end:
            if not other.is_spent and _order(other, least) == 0:
                self._copy_lists(other)
                self._advance(other)
            other += 1
        if self.lists.size:
            self.writer.add(word_at(&least.words), Span(self.lists.data, self.lists.size))
        return self._advance(least)

    cdef inline int _copy_lists(self, const Source* source) except -1 nogil:
        cdef Reader lists = reader_on(source.words.lists)
        cdef const int* slots = <int*>self.slots.data + source.slots
        cdef size_t slot
        cdef Span stored
        while lists.at < lists.end:
            slot = read_varint(&lists)
            read_span(&lists, &stored)
            if slot < source.slot_count and slots[slot] != DROPPED:
                put_varint(&self.lists, slots[slot])
                put_span(&self.lists, stored.data, stored.size)
        return 0

    cdef inline int _advance(self, Source* source) except -1 nogil:
        while not next_word(&source.words):
            if source.block == source.end_block:
                source.is_spent = True
                return 0
            source.words.rest = reader_on((<Span*>self.blocks.data)[source.block])
            source.block += 1
        cdef const uint8_t* word = source.words.word.data
        cdef size_t at
        source.head = 0
        for at in range(min(source.words.word.size, <size_t>8)):
            source.head |= <uint64_t>word[at] << (56 - 8 * at)
        return 0


cdef inline int _order(const Source* a, const Source* b) noexcept nogil:
    if a.head != b.head:
        return -1 if a.head < b.head else 1
    return compare_words(word_at(&a.words), word_at(&b.words))
