"""Plays a tape back as XML, drawing `ind` and `mux` nodes and their probabilities on the way.

Each element's children are cut into groups of one to three. A group goes under an `ind`, under a
`mux` or stays as it is, at odds of 3:3:4. Probabilities are whole hundredths, so a mux's sum is
exact.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from prtkq_stream.generate.tape import Piece

cdef uint8_t OPEN = Piece.OPEN
cdef uint8_t ATTRIBUTES = Piece.ATTRIBUTES
cdef uint8_t TEXT = Piece.TEXT
cdef uint8_t CLOSE = Piece.CLOSE

cdef enum:
    HEADER_BYTES = 5
    BUFFER_BYTES = 262144
    # About the share of a bibliography's words that are keys and identifiers seen nowhere else.
    WORDS_PER_NEW_WORD = 32

cdef enum Wrapper:
    NONE
    IND
    MUX

cdef struct Group:
    Wrapper wrapper
    int vacancies
    int hundredths_left


cdef inline bint is_letter_or_digit(uint8_t byte) noexcept:
    return c"a" <= (byte | 32) <= c"z" or c"0" <= byte <= c"9"


cdef class Replay:
    cdef readonly int64_t written, ind, mux, ordinary
    cdef const uint8_t[::1] tape
    cdef int64_t position
    cdef object write
    cdef uint8_t[BUFFER_BYTES] buffer
    cdef int64_t buffered
    cdef uint64_t random_state
    cdef int spare_depth
    cdef bint growing_vocabulary, coining
    cdef int64_t words_seen

    def __init__(self, tape, write, seed, spare_depth, growing_vocabulary):
        """`spare_depth` is how many wrappers one path may gain."""
        self.tape = tape
        self.write = write
        self.random_state = seed % 2**64
        self.spare_depth = spare_depth
        self.growing_vocabulary = growing_vocabulary

    def copy(self, int64_t start, int64_t end):
        """Write a stretch of the tape as it is."""
        self.position = start
        while self.position < end:
            self.ordinary += self.next_kind() == OPEN
            self.copy_piece()

    def siblings(self, int64_t start, int64_t end):
        """Write a run of siblings once, made uncertain."""
        cdef Group group = Group(NONE, 0, 0)
        self.position = start
        while self.position < end:
            self.child(&group)
        self.close_group(&group)

    def repeat(self, int64_t start, int64_t end, int64_t until_written):
        """Go round a run of siblings until the output is that long, writing one at least."""
        cdef Group group = Group(NONE, 0, 0)
        self.position = start
        self.child(&group)
        while self.written < until_written:
            if self.position == end:
                self.position = start
                self.coining = self.growing_vocabulary
            self.child(&group)
        self.close_group(&group)
        self.coining = False

    cpdef flush(self):
        self.write((<char*>self.buffer)[:self.buffered])
        self.buffered = 0
        PyErr_CheckSignals()

    def close(self):
        """Let go of the tape, which cannot be unmapped while in use."""
        self.tape = None

    cdef int child(self, Group* group) except -1:
        """One element and its tail."""
        if group.vacancies == 0:
            self.open_group(group)
        group.vacancies -= 1
        self.element(self.draw_hundredths(group))
        # Text may not stand directly inside a wrapper.
        if group.vacancies == 0 or self.next_kind() == TEXT:
            self.close_group(group)
        if self.next_kind() != OPEN and self.next_kind() != CLOSE:
            self.copy_piece()
        return 0

    cdef int element(self, int hundredths) except -1:
        cdef Group group = Group(NONE, 0, 0)
        self.ordinary += 1
        self.copy_piece()
        self.put_probability(hundredths)
        while self.next_kind() != CLOSE:
            if self.next_kind() == OPEN:
                self.child(&group)
            else:
                self.copy_piece()
        self.close_group(&group)
        return self.copy_piece()

    cdef int open_group(self, Group* group) except -1:
        cdef int lot = self.draw(10)
        # Sizes 1, 1, 2, 3 give about as many wrappers per element as the paper's data sets have.
        group.vacancies = max(1, self.draw(4))
        group.hundredths_left = 100
        if lot >= 6 or self.spare_depth == 0:
            return 0
        self.spare_depth -= 1
        if lot < 3:
            group.wrapper = IND
            self.ind += 1
            return self.put(b"<ind>", 5)
        group.wrapper = MUX
        self.mux += 1
        return self.put(b"<mux>", 5)

    cdef int close_group(self, Group* group) except -1:
        if group.wrapper == IND:
            self.put(b"</ind>", 6)
        elif group.wrapper == MUX:
            self.put(b"</mux>", 6)
        self.spare_depth += group.wrapper != NONE
        group.wrapper = NONE
        group.vacancies = 0
        return 0

    cdef int draw_hundredths(self, Group* group) noexcept:
        if group.wrapper == NONE:
            return 100
        if group.wrapper == IND:
            return 1 + self.draw(100)
        cdef int share = 1 + self.draw(group.hundredths_left - group.vacancies)
        group.hundredths_left -= share
        return share

    cdef int draw(self, int choices) noexcept:
        """SplitMix64, so that a seed gives the same bytes on every platform and version."""
        self.random_state += 0x9E3779B97F4A7C15ULL
        cdef uint64_t bits = self.random_state
        bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
        return <int>((((bits ^ (bits >> 31)) >> 32) * <uint64_t>choices) >> 32)

    cdef inline uint8_t next_kind(self) noexcept:
        return self.tape[self.position]

    cdef int copy_piece(self) except -1:
        cdef const uint8_t* header = &self.tape[self.position]
        cdef uint32_t length
        memcpy(&length, header + 1, sizeof(length))
        self.position += HEADER_BYTES + <int64_t>length
        if self.coining and (header[0] == TEXT or header[0] == ATTRIBUTES):
            return self.put_coining(header + HEADER_BYTES, length, header[0] == ATTRIBUTES)
        return self.put(header + HEADER_BYTES, length)

    cdef int put_coining(self, const uint8_t* text, int64_t length, bint is_tag) except -1:
        """Copy text, or the rest of a start tag, giving some words an ending never used before."""
        cdef bint in_words = not is_tag
        cdef int64_t end, copied = 0
        cdef uint8_t following
        for end in range(1, length + 1):
            if is_tag and text[end - 1] == c'"':
                in_words = not in_words
            if not in_words or not is_letter_or_digit(text[end - 1]):
                continue
            following = text[end] if end < length else c" "
            # A semicolon may end an escape, and a high byte may go on with the word.
            if is_letter_or_digit(following) or following == c";" or following >= 128:
                continue
            self.words_seen += 1
            if self.draw(WORDS_PER_NEW_WORD) == 0:
                self.put(text + copied, end - copied)
                self.put_ending(self.words_seen)
                copied = end
        return self.put(text + copied, length - copied)

    cdef int put_ending(self, int64_t serial) except -1:
        cdef uint8_t[16] ending
        cdef int length = 1
        ending[0] = c"0"  # keeps the new word from spelling a real one
        while serial:
            ending[length] = c"a" + serial % 26
            serial //= 26
            length += 1
        return self.put(ending, length)

    cdef int put_probability(self, int hundredths) except -1:
        if hundredths == 100:
            return 0
        cdef uint8_t[3] digits = [c"0" + hundredths // 10, c"0" + hundredths % 10, c'"']
        self.put(b' prob="0.', 9)
        return self.put(digits, 3)

    cdef int put(self, const uint8_t* text, int64_t length) except -1:
        self.written += length
        if self.buffered + length > BUFFER_BYTES:
            self.flush()
        if length > BUFFER_BYTES:
            self.write((<const char*>text)[:length])
        else:
            memcpy(&self.buffer[self.buffered], text, length)
            self.buffered += length
        return 0
