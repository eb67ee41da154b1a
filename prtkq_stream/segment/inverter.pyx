"""Turns a node stream inside out: from each node's words to each word's nodes.

The result is *word blocks*: sorted words, each followed by its postings.
"""

cimport cython
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.stdlib cimport qsort
from libc.string cimport memcmp

from prtkq_stream.segment.buffer cimport (
    Buffer, Span, decode, extend, extend_zeroed, put_span, put_uint32, release, reserve, span_of,
    take_span, take_varint,
)
from prtkq_stream.segment.nodes cimport NodeTable
from prtkq_stream.segment.postings cimport Joiner, put_postings
from prtkq_stream.segment.records cimport (
    CLOSE, TEXT, WORDLESS_NAME, Attribute, Opening, take_attribute, take_opening,
)
from prtkq_stream.segment.strings cimport StringTable, intern, release_strings, string_at
from prtkq_stream.segment.words cimport fold_ascii, index_words, skip_run, skip_separators

# Leaving out nodes this unlikely moves no probability by 1e-9, and keeps divisions finite.
cdef double NEGLIGIBLE = 1e-30
cdef size_t WORD_BLOCK_BYTES = 16 * 1024


cdef struct TextLink:
    uint32_t start
    uint32_t size
    uint32_t next  # another text of the same node, or 0


cdef struct WordTally:
    uint32_t last_node
    uint32_t count


cdef struct SortedWord:
    uint64_t head  # the first eight bytes, most significant first
    Span text
    uint32_t number


cdef int _compare_words(const void* left, const void* right) noexcept nogil:
    cdef const SortedWord* a = <const SortedWord*>left
    cdef const SortedWord* b = <const SortedWord*>right
    if a.head != b.head:
        return -1 if a.head < b.head else 1
    cdef int order = memcmp(a.text.data, b.text.data, min(a.text.size, b.text.size))
    return order if order else (-1 if a.text.size < b.text.size else 1)


def invert(NodeTable table not None, bytes content not None):
    """The word blocks of a forest, and for each the shortest key that sorts after the last."""
    cdef _Inverter inverter = _Inverter(table, content)
    with nogil:
        inverter.link_texts()
        inverter.collect_words()
        inverter.group_by_word()
        inverter.sort_words()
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
    cdef NodeTable table
    cdef Span structure, content
    cdef StringTable words
    cdef Buffer tallies  # WordTally for each word
    # Non-ASCII runs already split, so that each needs the interpreter once.
    cdef StringTable runs
    cdef Buffer run_words, run_ends
    cdef Buffer links, first_links
    cdef Buffer tokens, token_ends  # word numbers, node after node
    cdef Buffer occurrences, order, folded, postings, blocks, block_starts
    cdef Joiner joiner

    def __init__(self, NodeTable table, bytes content):
        self.table = table
        self.structure, self.content = span_of(table.structure), span_of(content)

    def __dealloc__(self):
        release_strings(&self.words)
        release_strings(&self.runs)
        cdef Buffer* buffers[15]
        buffers = [
            &self.tallies, &self.run_words, &self.run_ends, &self.links, &self.first_links,
            &self.tokens, &self.token_ends, &self.occurrences, &self.order, &self.folded,
            &self.postings, &self.blocks, &self.block_starts, &self.joiner.entries,
            &self.joiner.stack,
        ]
        for index in range(15):
            release(buffers[index])

    cdef int link_texts(self) except -1 nogil:
        """Chain each node's texts. Tails lie past its children, yet postings must be in order."""
        cdef uint32_t* first = <uint32_t*>extend_zeroed(&self.first_links, 4 * self.table.count)
        cdef const uint8_t* cursor = self.structure.data
        cdef uint32_t current = 0, opened = 0, content = 0, size, link = 0
        cdef Opening opening
        extend(&self.links, sizeof(TextLink))
        while cursor < self.structure.data + self.structure.size:
            if cursor[0] == CLOSE:
                cursor += 1
                current = self.table.nodes[current].parent
            elif cursor[0] == TEXT:
                cursor += 1
                size = take_varint(&cursor)
                (<TextLink*>extend(&self.links, sizeof(TextLink)))[0] = TextLink(
                    content, size, first[current]
                )
                link += 1
                first[current] = link
                content += size
            else:
                take_opening(&cursor, &opening)
                content += opening.attribute_bytes
                opened += 1
                current = opened
        return 0

    cdef int collect_words(self) except -1 nogil:
        cdef uint32_t* ends = <uint32_t*>extend_zeroed(&self.token_ends, 4 * self.table.count)
        cdef uint32_t node
        for node in range(1, self.table.count):
            if self.table.nodes[node].exists > NEGLIGIBLE:
                self._collect_own_words(node)
            ends[node] = self.tokens.size // sizeof(uint32_t)
        return 0

    cdef inline int _collect_own_words(self, uint32_t node) except -1 nogil:
        cdef const uint8_t* cursor = self.structure.data + self.table.offsets[node].structure
        cdef Opening opening
        cdef Attribute attribute
        take_opening(&cursor, &opening)
        if not opening.flags & WORDLESS_NAME:
            self._collect_text(node, opening.name)
        cursor = self.content.data + self.table.offsets[node].content
        cdef const uint8_t* end = cursor + opening.attribute_bytes
        while cursor < end:
            take_attribute(&cursor, &attribute)
            if attribute.has_words:
                self._collect_text(node, attribute.value)
        cdef TextLink* links = <TextLink*>self.links.data
        cdef uint32_t link = (<uint32_t*>self.first_links.data)[node]
        while link:
            self._collect_text(node, Span(self.content.data + links[link].start, links[link].size))
            link = links[link].next
        return 0

    cdef int _collect_text(self, uint32_t node, Span text) except -1 nogil:
        cdef const uint8_t* end = text.data + text.size
        cdef const uint8_t* start = skip_separators(text.data, end)
        cdef const uint8_t* stop
        cdef uint8_t* folded = <uint8_t*>reserve(&self.folded, text.size)
        cdef bint is_ascii
        cdef size_t at
        while start < end:
            stop = skip_run(start, end, &is_ascii)
            if is_ascii:
                for at in range(<size_t>(stop - start)):
                    folded[at] = fold_ascii(start[at])
                self._note(node, self._number_of(Span(folded, stop - start)))
            else:
                self._collect_run(node, Span(start, stop - start))
            start = skip_separators(stop, end)
        return 0

    cdef int _collect_run(self, uint32_t node, Span run) except -1 nogil:
        cdef uint32_t known = self.runs.count, index
        cdef uint32_t number = intern(&self.runs, run.data, run.size)
        if number == known:
            with gil:
                self._split_run(run)
        cdef uint32_t* ends = <uint32_t*>self.run_ends.data
        for index in range(ends[number - 1] if number else 0, ends[number]):
            self._note(node, (<uint32_t*>self.run_words.data)[index])
        return 0

    cdef int _split_run(self, Span run) except -1:
        for word in index_words(decode(run)):
            encoded = (<str>word).encode()
            put_uint32(&self.run_words, self._number_of(span_of(encoded)))
        return put_uint32(&self.run_ends, self.run_words.size // sizeof(uint32_t))

    cdef inline Py_ssize_t _number_of(self, Span word) except -1 nogil:
        cdef Py_ssize_t number = intern(&self.words, word.data, word.size)
        if number * sizeof(WordTally) == self.tallies.size:
            extend_zeroed(&self.tallies, sizeof(WordTally))
        return number

    cdef inline int _note(self, uint32_t node, uint32_t word) except -1 nogil:
        cdef WordTally* tally = <WordTally*>self.tallies.data + word
        if tally.last_node != node:
            tally.last_node = node
            tally.count += 1
            put_uint32(&self.tokens, word)
        return 0

    cdef int group_by_word(self) except -1 nogil:
        """A counting sort. Afterwards `last_node` is where each word's occurrences end."""
        cdef WordTally* tallies = <WordTally*>self.tallies.data
        cdef uint32_t* tokens = <uint32_t*>self.tokens.data
        cdef uint32_t* ends = <uint32_t*>self.token_ends.data
        cdef uint32_t* occurrences = <uint32_t*>extend(&self.occurrences, self.tokens.size)
        cdef uint32_t word, node, token, total = 0
        for word in range(self.words.count):
            tallies[word].last_node = total
            total += tallies[word].count
        for node in range(1, self.table.count):
            for token in range(ends[node - 1], ends[node]):
                occurrences[tallies[tokens[token]].last_node] = node
                tallies[tokens[token]].last_node += 1
        release(&self.tokens)
        release(&self.words.slots)
        return 0

    cdef int sort_words(self) except -1 nogil:
        cdef SortedWord* order = <SortedWord*>extend_zeroed(
            &self.order, self.words.count * sizeof(SortedWord)
        )
        cdef uint32_t word
        cdef size_t at
        for word in range(self.words.count):
            order[word].number = word
            order[word].text = string_at(&self.words, word)
            for at in range(min(order[word].text.size, <size_t>8)):
                order[word].head |= <uint64_t>order[word].text.data[at] << (56 - 8 * at)
        qsort(order, self.words.count, sizeof(SortedWord), _compare_words)
        return 0

    cdef int write_blocks(self) except -1 nogil:
        cdef SortedWord* order = <SortedWord*>self.order.data
        cdef size_t block_start = 0
        cdef uint32_t index
        cdef WordTally tally
        cdef uint32_t* occurrences
        extend_zeroed(&self.block_starts, sizeof(BlockStart))
        for index in range(self.words.count):
            tally = (<WordTally*>self.tallies.data)[order[index].number]
            occurrences = <uint32_t*>self.occurrences.data + tally.last_node - tally.count
            self.postings.size = 0
            put_postings(&self.postings, &self.joiner, self.table, occurrences, tally.count)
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
