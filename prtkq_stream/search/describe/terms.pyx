"""Finds where a text has one of a keyword's terms."""

cimport cython
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy

from prtkq_stream.search.clock cimport give_way
from prtkq_stream.segment.buffer cimport Span, span_of
from prtkq_stream.segment.words cimport (
    fold_ascii, index_words, is_word_byte, skip_run, skip_separators,
)

cdef enum:
    RUN_BYTES = 4096  # a run of unspaced script can be a whole book
    SHOWN_RUN_BYTES = 48
    # In bytes of ASCII text; other text is this many times as slow.
    WORK_BETWEEN_PAUSES = 100_000
    UNICODE_COST = 30


cdef Terms terms_of(keyword, double deadline):
    cdef Terms terms = Terms.__new__(Terms)
    terms.terms, terms.deadline = keyword.terms, deadline
    terms.count = len(terms.terms)
    for index in range(terms.count if terms.count <= FEW_TERMS else 0):
        term = <tuple>terms.terms[index]
        terms.spans[index], terms.is_prefix[index] = span_of(term[0]), term[1]
    return terms


@cython.final
@cython.no_gc
cdef class Terms:
    cdef int find(self, Span text, Span* match) except -1:
        """1 if the text has a term, and then `match` is the first word that is one."""
        cdef const uint8_t* end = text.data + text.size
        cdef const uint8_t* start = skip_separators(text.data, end)
        cdef const uint8_t* stop
        cdef bint is_ascii
        cdef Py_ssize_t offset
        while start < end:
            if self.count == 1 and self.spans[0].size > 1:
                start = _skip_unlike(start, end, self.spans[0].data)
            stop = skip_run(start, end, &is_ascii)
            if is_ascii and (
                self._is_among_few(Span(start, stop - start)) if self.count <= FEW_TERMS
                else self._has(start[:stop - start].lower())
            ):
                match[0] = Span(start, stop - start)
                return 1
            self.work += stop - start
            while not is_ascii and start < stop:
                # Pieces overlap, so that no word is lost at a cut.
                offset = self._find_in_run(start[:min(stop - start, RUN_BYTES + SHOWN_RUN_BYTES)])
                if offset >= 0:
                    match[0] = Span(start + offset, min(stop - start - offset, SHOWN_RUN_BYTES))
                    return 1
                start += min(stop - start, RUN_BYTES)
            _pause(self)
            start = skip_separators(stop, end)
        return 0

    cdef inline bint _is_among_few(self, Span word) noexcept:
        cdef Span term
        cdef size_t at
        cdef int index
        for index in range(self.count):
            term = self.spans[index]
            if word.size == term.size or (word.size > term.size and self.is_prefix[index]):
                for at in range(term.size):
                    if fold_ascii(word.data[at]) != term.data[at]:
                        break
                else:
                    return True
        return False

    cdef bint _has(self, bytes word) except -1:
        if self.words is None:
            self.words = {term for term, _ in self.terms}
            self.prefixes = {term for term, is_prefix in self.terms if is_prefix}
            self.prefix_lengths = sorted({len(prefix) for prefix in self.prefixes})
        for length in self.prefix_lengths:
            if length >= len(word):
                break
            if word[:length] in self.prefixes:
                return True
        return word in self.words

    cdef Py_ssize_t _find_in_run(self, bytes run) except -2:
        """Roughly where a run of non-ASCII text has a term, or -1."""
        self.work += UNICODE_COST * len(run)
        _pause(self)
        for word in index_words(run.decode("utf-8", "ignore")):
            encoded = (<str>word).encode()
            if self._has(encoded):
                return max(run.find(encoded), 0)
        return -1


cdef inline const uint8_t* _skip_unlike(
    const uint8_t* start, const uint8_t* end, const uint8_t* term
) noexcept:
    """Pass over ASCII words that lack the term's first two bytes, eight bytes at a step."""
    cdef const uint8_t* at = start
    cdef uint64_t ones = 0x0101010101010101ULL, here, after, unlike
    while end - at > 8:
        memcpy(&here, at, 8)
        memcpy(&after, at + 1, 8)
        unlike = (here | 0x20 * ones) ^ term[0] * ones | (after | 0x20 * ones) ^ term[1] * ones
        if (unlike - ones & ~unlike | here) & 0x80 * ones:
            break
        at += 8
    while at > start and is_word_byte(at[-1]):
        at -= 1
    return skip_separators(at, end)


cdef inline int _pause(Terms terms) except -1:
    if terms.work < WORK_BETWEEN_PAUSES:
        return 0
    terms.work = 0
    return give_way(terms.deadline)
