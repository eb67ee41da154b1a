"""Turns a node stream inside out: from each node's words to each word's nodes.

The result is *word blocks*: sorted words, each followed by its postings.
"""

cimport cython
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.stdlib cimport qsort
from libc.string cimport memcmp

from prtkq_stream.segment.buffer cimport (
    Buffer, Span, extend, extend_zeroed, put_span, release, reserve, span_of, take_span,
)
from prtkq_stream.segment.nodes cimport NodeTable, common_ancestor
from prtkq_stream.segment.postings cimport Joiner, Occurrence, put_postings
from prtkq_stream.segment.strings cimport string_at
from prtkq_stream.segment.tokens cimport Tokens, WordTally

cdef size_t WORD_BLOCK_BYTES = 16 * 1024


cdef struct SortedWord:
    uint64_t head  # the first eight bytes, most significant first
    Span text
    uint32_t number
    uint32_t count


cdef int _compare_words(const void* left, const void* right) noexcept nogil:
    cdef const SortedWord* a = <const SortedWord*>left
    cdef const SortedWord* b = <const SortedWord*>right
    if a.head != b.head:
        return -1 if a.head < b.head else 1
    cdef int order = memcmp(a.text.data, b.text.data, min(a.text.size, b.text.size))
    return order if order else (-1 if a.text.size < b.text.size else 1)


def invert(NodeTable table not None, bytes content not None):
    """The word blocks of a forest, and for each the shortest key that sorts after the last."""
    cdef _Inverter inverter = _Inverter(Tokens(table, content))
    with nogil:
        inverter.tokens.collect()
        inverter.sort_words()
        inverter.group_by_word()
        inverter.write_blocks()
    return inverter.split_blocks()


def read_words(bytes block not None, bytes word not None, bint is_prefix):
    """A block's (word, postings) for one word, or for all that start with it."""
    cdef Span wanted = span_of(word), found, postings
    cdef const uint8_t* cursor = span_of(block).data
    cdef const uint8_t* end = cursor + len(block)
    cdef list matches = []
    while cursor < end:
        found, postings = take_span(&cursor), take_span(&cursor)
        if found.size == wanted.size or (is_prefix and found.size > wanted.size):
            if memcmp(found.data, wanted.data, wanted.size) == 0:
                matches.append((found.data[:found.size], postings.data[:postings.size]))
    return matches


cdef struct BlockStart:
    size_t offset
    Span key


@cython.final
cdef class _Inverter:
    cdef Tokens tokens
    cdef NodeTable table
    cdef uint32_t word_count
    cdef Buffer order, occurrences, postings, blocks, block_starts
    cdef Joiner joiner

    def __init__(self, Tokens tokens):
        self.tokens, self.table = tokens, tokens.table

    def __dealloc__(self):
        release(&self.order)
        release(&self.occurrences)
        release(&self.postings)
        release(&self.blocks)
        release(&self.block_starts)
        release(&self.joiner.entries)
        release(&self.joiner.stack)

    cdef int sort_words(self) except -1 nogil:
        release(&self.tokens.words.slots)
        self.word_count = self.tokens.words.count
        cdef SortedWord* order = <SortedWord*>extend_zeroed(
            &self.order, self.word_count * sizeof(SortedWord)
        )
        cdef uint32_t word
        cdef size_t at
        for word in range(self.word_count):
            order[word].number = word
            order[word].count = (<WordTally*>self.tokens.tallies.data)[word].count
            order[word].text = string_at(&self.tokens.words, word)
            for at in range(min(order[word].text.size, <size_t>8)):
                order[word].head |= <uint64_t>order[word].text.data[at] << (56 - 8 * at)
        qsort(order, self.word_count, sizeof(SortedWord), _compare_words)
        return 0

    cdef int group_by_word(self) except -1 nogil:
        """A counting sort of the tokens, which leaves each word's nodes together and in order.

        Common ancestors are found here, where those of the node at hand are in the cache.
        """
        cdef SortedWord* order = <SortedWord*>self.order.data
        cdef WordTally* tallies = <WordTally*>self.tokens.tallies.data
        cdef WordTally* tally  # its count now serves as the word's next free place
        cdef uint32_t* token = <uint32_t*>self.tokens.tokens.data
        cdef uint32_t index, node, total = 0
        for index in range(self.word_count):
            tallies[order[index].number] = WordTally(0, total)
            total += order[index].count
        cdef Occurrence* out = <Occurrence*>extend(&self.occurrences, total * sizeof(Occurrence))
        for node in range(1, self.table.count):
            for _ in range((<uint32_t*>self.tokens.counts.data)[node]):
                tally = &tallies[token[0]]
                out[tally.count].node = node
                out[tally.count].meeting = common_ancestor(self.table.nodes, tally.last_node, node)
                tally.last_node = node
                tally.count += 1
                token += 1
        release(&self.tokens.tokens)
        return 0

    cdef int write_blocks(self) except -1 nogil:
        cdef SortedWord* order = <SortedWord*>self.order.data
        cdef size_t block_start = 0
        cdef uint32_t index
        cdef Occurrence* occurrences = <Occurrence*>self.occurrences.data
        extend_zeroed(&self.block_starts, sizeof(BlockStart))
        for index in range(self.word_count):
            self.postings.size = 0
            put_postings(&self.postings, &self.joiner, self.table, occurrences, order[index].count)
            occurrences += order[index].count
            if index and self.blocks.size - block_start + self.postings.size > WORD_BLOCK_BYTES:
                block_start = self.blocks.size
                (<BlockStart*>extend(&self.block_starts, sizeof(BlockStart)))[0] = BlockStart(
                    block_start, _shortest_key(order[index - 1].text, order[index].text)
                )
            put_span(&self.blocks, order[index].text.data, order[index].text.size)
            put_span(&self.blocks, self.postings.data, self.postings.size)
        return 0

    cdef tuple split_blocks(self):
        cdef size_t count = self.block_starts.size // sizeof(BlockStart), index
        (<BlockStart*>extend(&self.block_starts, sizeof(BlockStart))).offset = self.blocks.size
        cdef BlockStart* starts = <BlockStart*>self.block_starts.data
        cdef const uint8_t* data = <uint8_t*>reserve(&self.blocks, 0) - self.blocks.size
        blocks = [data[starts[index].offset:starts[index + 1].offset] for index in range(count)]
        keys = [starts[index].key.data[:starts[index].key.size] for index in range(1, count)]
        return blocks, [b"", *keys]


cdef inline Span _shortest_key(Span before, Span word) noexcept nogil:
    cdef size_t shared = 0
    while shared < before.size and before.data[shared] == word.data[shared]:
        shared += 1
    return Span(word.data, shared + 1)
