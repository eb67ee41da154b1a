from libc.stdint cimport uint8_t


cdef inline bint is_word_byte(uint8_t byte) noexcept nogil:
    """An ASCII letter or digit, or part of any other character."""
    return <uint8_t>((byte | 0x20) - 97) < 26 or <uint8_t>(byte - 48) < 10 or byte >= 0x80


cdef inline const uint8_t* skip_separators(const uint8_t* at, const uint8_t* end) noexcept nogil:
    while at < end and not is_word_byte(at[0]):
        at += 1
    return at


cdef inline const uint8_t* skip_run(
    const uint8_t* at, const uint8_t* end, bint* is_ascii
) noexcept nogil:
    """The end of a run of word bytes. An ASCII run is one word; any other needs `index_words`."""
    cdef uint8_t seen = 0
    while at < end and is_word_byte(at[0]):
        seen |= at[0]
        at += 1
    is_ascii[0] = seen < 0x80
    return at


cdef inline uint8_t fold_ascii(uint8_t letter_or_digit) noexcept nogil:
    return letter_or_digit | 0x20  # digits have that bit already


cpdef list index_words(str text)
