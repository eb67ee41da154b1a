"""Finds a word's lists in a lexicon: one read gives them for all the segments that share it."""

cimport cython
from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memcmp

from prtkq_stream.segment.stored import names

from prtkq_stream.segment.buffer cimport Span, extend, release, span_of
from prtkq_stream.segment.cache cimport Blocks
from prtkq_stream.segment.stored.reading cimport (
    SEAL_BYTES, Reader, body_of, damaged, read_bytes, read_span, read_varint, reader_on, uint32_at,
)
from prtkq_stream.segment.stored.word_blocks cimport WordReader, compare_words, next_word, word_at

cdef object DIRECTORY_KEY = 0  # in memory, where words are bytes and prefixes tuples


cdef struct Slot:
    size_t number
    Span stored


cdef StoredList stored_list(object holder, Span span):
    """`holder` keeps the span alive, and eight readable bytes after it."""
    cdef StoredList stored = StoredList.__new__(StoredList)
    stored.holder, stored.span = holder, span
    return stored


@cython.final
cdef class StoredList:
    pass


@cython.final
cdef class WordLists:
    """One word's lists, by slot."""

    def __dealloc__(self):
        release(&self.slots)

    cdef StoredList in_slot(self, uint32_t number):
        cdef const Slot* slots = <Slot*>self.slots.data
        cdef size_t index = min(<size_t>number + 1, self.slots.size // sizeof(Slot))
        while index and slots[index - 1].number > number:
            index -= 1
        if index and slots[index - 1].number == number:
            return stored_list(self.holder, slots[index - 1].stored)
        return None


cdef WordLists _word_lists(bytes block, Span lists):
    cdef WordLists found = WordLists.__new__(WordLists)
    if 2 * lists.size < <size_t>len(block):
        block = lists.data[:lists.size + SEAL_BYTES]  # lets go of the other words
        lists = body_of(block)
    cdef Reader reader = reader_on(lists)
    cdef Slot* slot
    while reader.at < reader.end:
        slot = <Slot*>extend(&found.slots, sizeof(Slot))
        slot.number = read_varint(&reader)
        read_span(&reader, &slot.stored)
    found.holder, found.size_bytes = block, len(block) + found.slots.capacity
    return found


@cython.final
cdef class _Words:
    """Goes through a lexicon's words, from the first that is not before a given one."""

    cdef Lexicon lexicon
    cdef bytes block, start
    cdef WordReader reader
    cdef Py_ssize_t next_block, last_block

    def __init__(self, Lexicon lexicon, bytes start, bytes last):
        self.lexicon, self.start = lexicon, start
        self.next_block = max(lexicon._block_for(start) - 1, 0)
        self.last_block = lexicon._block_for(last) - 1

    def __dealloc__(self):
        release(&self.reader.word)

    cdef bint advance(self) except -1:
        """Move to the next word that has the start as a prefix, if there is one."""
        cdef Span start = span_of(self.start), word
        while True:
            while next_word(&self.reader):
                word = word_at(&self.reader)
                if compare_words(word, start) >= 0:
                    return word.size >= start.size and not memcmp(word.data, start.data, start.size)
            if self.next_block > self.last_block:
                return False
            name = names.numbered(names.WORDS, self.next_block)
            self.block = self.lexicon.read_sealed([name])[0]
            self.reader.rest = reader_on(body_of(self.block))
            self.next_block += 1

    cdef bytes word(self):
        return self.reader.word.data[:self.reader.word.size]


cdef _Words _words_under(Lexicon lexicon, bytes prefix):
    return _Words(lexicon, prefix, prefix + b"\xff")  # a byte that no UTF-8 has


@cython.final
cdef class Lexicon(Blocks):
    def __init__(self, location, size_t size_bytes):
        Blocks.__init__(self, location)
        self.size_bytes = size_bytes

    def __reduce__(self):
        return Lexicon, ((self.fetch, self.prefix, self.number, self.cache), self.size_bytes)

    cdef bytes _directory(self):
        directory = self.memory.get(DIRECTORY_KEY)
        if directory is None:
            directory = self.read_sealed([names.DIRECTORY])[0]
            self.remember(DIRECTORY_KEY, directory, len(directory))
        return <bytes>directory

    cdef Py_ssize_t _block_for(self, bytes word) except -1:
        """How many blocks have a key that is not after `word`."""
        cdef bytes directory = self._directory()
        cdef Reader keys = reader_on(body_of(directory))
        cdef size_t low = 0, high = uint32_at(read_bytes(&keys, 4), 0), middle, start, end
        cdef const uint8_t* ends = read_bytes(&keys, 4 * high)
        while low < high:
            middle = (low + high) // 2
            start, end = uint32_at(ends, middle - 1) if middle else 0, uint32_at(ends, middle)
            if not start <= end <= <size_t>(keys.end - keys.at):
                damaged("a lexicon's directory")
            if compare_words(Span(keys.at + start, end - start), span_of(word)) <= 0:
                low = middle + 1
            else:
                high = middle
        return low

    cdef WordLists lists_of(self, bytes word):
        found = self.memory.get(word)
        cdef _Words words
        if found is None:
            words = _Words(self, word, word)
            if words.advance() and words.reader.word.size == <size_t>len(word):
                found = _word_lists(words.block, words.reader.lists)
            else:
                found = WordLists.__new__(WordLists)
            self.remember(word, found, (<WordLists>found).size_bytes + len(word))
        return <WordLists>found

    cdef list lists_under(self, bytes prefix):
        """(word, WordLists) for each word that starts with `prefix`."""
        found = self.memory.get((prefix,))
        cdef _Words words
        cdef WordLists lists
        cdef size_t size = len(prefix)
        if found is None:
            found, words = [], _words_under(self, prefix)
            while words.advance():
                lists = _word_lists(words.block, words.reader.lists)
                found.append((words.word(), lists))
                size += lists.size_bytes + words.reader.word.size + 200
            self.remember((prefix,), found, size)
        return <list>found

    def count_words(self, bytes prefix not None, slots):
        """Yield each word with the prefix, and its postings in these slots if it has any."""
        cdef _Words words = _words_under(self, prefix)
        cdef Py_ssize_t count
        while words.advance():
            count = _count_postings(words.reader.lists, slots)
            if count:
                yield words.word(), count

    def has_sound_directory(self):
        """Whether it leads to the first and the last word of every block."""
        cdef _Words words = _Words(self, b"", b"")
        for number, block in enumerate(self.word_blocks(), 1):
            words.reader.rest = reader_on(body_of(block))
            if not next_word(&words.reader) or self._block_for(words.word()) != number:
                return False
            while next_word(&words.reader):
                pass
            if self._block_for(words.word()) != number:
                return False
        return True

    def word_blocks(self):
        """Sealed, and past the cache."""
        count = self._block_for(b"\xff")
        return self.read_sealed([names.numbered(names.WORDS, number) for number in range(count)])


cdef Py_ssize_t _count_postings(Span lists, slots) except -1:
    cdef Reader reader = reader_on(lists), header
    cdef Span stored
    cdef size_t count = 0
    while reader.at < reader.end:
        slot = read_varint(&reader)
        read_span(&reader, &stored)
        if slot in slots:
            header = reader_on(stored)
            count += <uint32_t>(read_varint(&header) >> 1)
    return count
