"""Lists the words of every node in a forest, as numbers."""

cimport cython
from libc.stdint cimport uint8_t, uint32_t, uint64_t

from prtkq_stream.segment.buffer cimport (
    Span, decode, extend, extend_zeroed, prefetch, put_uint32, release, reserve, span_of,
    take_varint,
)
from prtkq_stream.segment.forest cimport Forest
from prtkq_stream.segment.records cimport (
    CLOSE, TEXT, WORDLESS_NAME, Attribute, Opening, take_attribute, take_opening,
)
from prtkq_stream.segment.strings cimport (
    Slot, hash_of, head_of, intern, intern_hashed, release_strings,
)
from prtkq_stream.segment.words cimport fold_ascii, index_words, skip_run, skip_separators

# Leaving out nodes this unlikely moves no probability by 1e-9, and keeps divisions finite.
cdef double NEGLIGIBLE = 1e-30
cdef uint64_t FOLD_EIGHT = 0x2020202020202020

cdef enum:
    PIECE_BYTES = 16 * 1024
    HAN_BYTES = 3


cdef struct TextLink:
    uint32_t start
    uint32_t size
    uint32_t next  # another text of the same node, or 0


@cython.final
cdef class Tokens:
    def __init__(self, Forest table not None, bytes content not None):
        """The caller keeps `content` alive."""
        self.table = table
        self.structure, self.content = span_of(table.structure), span_of(content)

    def __dealloc__(self):
        release_strings(&self.words)
        release_strings(&self.runs)
        release(&self.tallies)
        release(&self.tokens)
        release(&self.counts)
        release(&self.links)
        release(&self.first_links)
        release(&self.folded)
        release(&self.run_words)
        release(&self.run_ends)

    cdef int collect(self) except -1 nogil:
        cdef uint32_t node
        self._link_texts()
        extend_zeroed(&self.counts, sizeof(uint32_t) * self.table.count)
        for node in range(1, self.table.count):
            if self.table.nodes[node].exists > NEGLIGIBLE:
                self._collect_own_words(node)
        return self._drain()

    cdef int _link_texts(self) except -1 nogil:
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
        cdef bint is_ascii
        while start < end:
            stop = skip_run(start, end, &is_ascii)
            if is_ascii:
                self._enqueue(node, Span(start, stop - start))
            else:
                _collect_in_pieces(self, node, Span(start, stop - start))
            start = skip_separators(stop, end)
        return 0

    cdef inline int _enqueue(self, uint32_t node, Span word) except -1 nogil:
        """Look-ups wait in a queue while their slots are fetched: they mostly miss the cache."""
        cdef uint64_t head = head_of(word.data, word.size)
        head |= FOLD_EIGHT >> 8 * (8 - min(word.size, <size_t>8))
        cdef uint32_t hash = hash_of(head, word.data, word.size)
        prefetch(<Slot*>self.words.slots.data + (hash & self.words.mask))
        self.queue[self.queued] = Queued(head, word.data, word.size, hash, node, 0)
        self.queued += 1
        return self._drain() if self.queued == QUEUE_LENGTH else 0

    cdef int _drain(self) except -1 nogil:
        cdef Queued* item
        cdef uint8_t* folded
        cdef int index
        cdef uint32_t at
        for index in range(self.queued):
            item = &self.queue[index]
            folded = <uint8_t*>&item.head
            if item.size > 8:
                folded = <uint8_t*>reserve(&self.folded, item.size)
                for at in range(item.size):
                    folded[at] = fold_ascii(item.text[at])
            item.word = self._tallied(
                intern_hashed(&self.words, folded, item.size, item.head, item.hash)
            )
            prefetch(<WordTally*>self.tallies.data + item.word)
        for index in range(self.queued):
            self._note(self.queue[index].node, self.queue[index].word)
        self.queued = 0
        return 0

    cdef int _collect_run(self, uint32_t node, Span run) except -1 nogil:
        self._drain()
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
        cdef Span word
        for text in index_words(decode(run)):
            encoded = (<str>text).encode()
            word = span_of(encoded)
            put_uint32(&self.run_words, self._tallied(intern(&self.words, word.data, word.size)))
        return put_uint32(&self.run_ends, self.run_words.size // sizeof(uint32_t))

    cdef inline Py_ssize_t _tallied(self, Py_ssize_t word) except -1 nogil:
        if word * sizeof(WordTally) == self.tallies.size:
            extend_zeroed(&self.tallies, sizeof(WordTally))
        return word

    cdef inline int _note(self, uint32_t node, uint32_t word) except -1 nogil:
        cdef WordTally* tally = <WordTally*>self.tallies.data + word
        cdef bint is_new = tally.last_node != node
        tally.last_node = node
        tally.count += is_new
        (<uint32_t*>self.counts.data)[node] += is_new
        (<uint32_t*>reserve(&self.tokens, sizeof(uint32_t)))[0] = word
        self.tokens.size += is_new * sizeof(uint32_t)
        return 0


cdef int _collect_in_pieces(Tokens tokens, uint32_t node, Span run) except -1 nogil:
    """A run of unspaced script can be a whole book, and is split into words with the GIL.

    Pieces share one Han character. It combines with no other, so they have just the run's words.
    """
    cdef size_t at = PIECE_BYTES
    while at + HAN_BYTES < run.size:
        if 0xE5 <= run.data[at] <= 0xE9:  # U+5000 to U+9FFF
            tokens._collect_run(node, Span(run.data, at + HAN_BYTES))
            run, at = Span(run.data + at, run.size - at), PIECE_BYTES
        else:
            at += 1
    return tokens._collect_run(node, run)
