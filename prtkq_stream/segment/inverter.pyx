"""Turns a node stream inside out: from each node's words to each word's nodes."""

cimport cython
from libc.stdint cimport uint32_t, uint64_t
from libc.stdlib cimport qsort
from libc.string cimport memset

from prtkq_stream.segment.buffer cimport (
    Buffer, Span, extend, extend_zeroed, put_span, put_varint, release,
)
from prtkq_stream.segment.forest cimport Forest
from prtkq_stream.segment.nodes cimport common_ancestor
from prtkq_stream.segment.postings cimport Occurrence
from prtkq_stream.segment.stored.labels cimport write_column
from prtkq_stream.segment.stored.list_writer cimport ListWriter
from prtkq_stream.segment.stored.units cimport Units
from prtkq_stream.segment.stored.word_blocks cimport WordWriter, compare_words
from prtkq_stream.segment.strings cimport string_at
from prtkq_stream.segment.tokens cimport Tokens, WordTally


cdef enum:
    FEW_WORDS = 24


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
    return compare_words(a.text, b.text)


cdef void _sort_words(SortedWord* words, size_t count, int shift) noexcept nogil:
    """In place by a byte of the head at a time, until few words are left or the head is spent."""
    if count <= FEW_WORDS or shift < 0:
        qsort(words, count, sizeof(SortedWord), _compare_words)
        return
    cdef size_t[256] free, ends
    cdef size_t index, byte, start = 0
    memset(ends, 0, sizeof(ends))
    for index in range(count):
        ends[words[index].head >> shift & 0xff] += 1
    for byte in range(256):
        free[byte] = start
        ends[byte] = start = start + ends[byte]
    for byte in range(256):
        while free[byte] < ends[byte]:
            index = words[free[byte]].head >> shift & 0xff
            words[free[byte]], words[free[index]] = words[free[index]], words[free[byte]]
            free[index] += 1
    start = 0
    for byte in range(256):
        if ends[byte] - start > 1:
            _sort_words(words + start, ends[byte] - start, shift - 8)
        start = ends[byte]


def invert(Units units not None, bytes content not None):
    """The bodies of a lexicon's blocks, by name, and of the column of word counts."""
    cdef _Inverter inverter = _Inverter(units, content)
    with nogil:
        inverter.tokens.collect()
        inverter.sort_words()
        inverter.group_by_word()
        inverter.write_lists()
    counts = write_column(<uint32_t*>inverter.tokens.counts.data, units.forest.count)
    return inverter.words.finish(), counts


@cython.final
cdef class _Inverter:
    cdef Tokens tokens
    cdef Forest table
    cdef ListWriter lists
    cdef WordWriter words
    cdef uint32_t word_count
    cdef Buffer order, occurrences, stored, slotted

    def __init__(self, Units units, bytes content):
        self.table = units.forest
        self.tokens = Tokens(self.table, content)
        self.lists, self.words = ListWriter(units), WordWriter()

    def __dealloc__(self):
        release(&self.order)
        release(&self.occurrences)
        release(&self.stored)
        release(&self.slotted)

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
        _sort_words(order, self.word_count, 56)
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

    cdef int write_lists(self) except -1 nogil:
        cdef SortedWord* order = <SortedWord*>self.order.data
        cdef Occurrence* occurrences = <Occurrence*>self.occurrences.data
        cdef uint32_t index
        for index in range(self.word_count):
            self.stored.size = self.slotted.size = 0
            self.lists.write(&self.stored, occurrences, order[index].count)
            occurrences += order[index].count
            put_varint(&self.slotted, 0)  # a segment is alone in its first lexicon
            put_span(&self.slotted, self.stored.data, self.stored.size)
            self.words.add(order[index].text, Span(self.slotted.data, self.slotted.size))
        return 0
