"""Follows XML's brackets without parsing, to learn what libxml2 tells too late or not at all.

It finds where the root element starts and ends, counts lines, and refuses an oversized text node
or tag before the parser has it in memory. Chunks may be cut anywhere. Nothing is validated here.
"""

from libc.string cimport memchr

from prtkq_stream.limits import MAX_TEXT_BYTES
from prtkq_stream.sources.xml.refusal import Refusal

MAX_ATTRIBUTES = 250_000

ctypedef const unsigned char* Position

cdef enum State:
    TEXT
    OPENED  # after <
    BANG  # after <!
    BANG_DASH  # after <!-
    TAG
    QUOTED
    COMMENT
    CDATA
    INSTRUCTION

cdef enum Kind:
    START_TAG
    END_TAG
    DECLARATION


cdef inline Position find(Position start, Position end, int byte) noexcept:
    cdef Position found = <Position>memchr(start, byte, end - start)
    return found if found != NULL else end


cdef Py_ssize_t count_lines(Position start, Position end) noexcept:
    cdef Py_ssize_t lines = 0
    start = find(start, end, b"\n")
    while start < end:
        lines += 1
        start = find(start + 1, end, b"\n")
    return lines


cdef class Scanner:
    cdef readonly Py_ssize_t line
    cdef readonly Py_ssize_t root_start
    cdef readonly bytearray root_tag
    cdef readonly bytearray closing_tag
    cdef readonly bint root_opened
    cdef readonly bint root_closed

    cdef State state
    cdef Kind kind
    cdef Py_ssize_t scanned  # bytes before the current chunk
    cdef Py_ssize_t depth
    cdef Py_ssize_t first_stray  # its line
    cdef Py_ssize_t text_bytes  # since the last tag: comments do not end a text node
    cdef Py_ssize_t markup_bytes
    cdef Py_ssize_t attributes
    cdef Py_ssize_t max_bytes
    cdef Py_ssize_t max_attributes
    cdef unsigned char quote
    cdef unsigned char previous  # the last byte of the tag so far
    cdef int repeats  # how much of -->, ]]> or ?> has been seen
    cdef bytearray recording  # where this tag is kept, if it is one of the root's

    def __init__(self):
        self.line = 1
        self.root_start = -1
        self.root_tag = bytearray()
        self.closing_tag = bytearray()
        self.max_bytes = MAX_TEXT_BYTES
        self.max_attributes = MAX_ATTRIBUTES

    @property
    def stray_line(self):
        return self.first_stray or (self.line if self.root_closed and self.state != TEXT else 0)

    def scan(self, bytes chunk not None):
        cdef Position start = chunk
        cdef Position end = start + len(chunk)
        cdef Position at = start
        cdef Position before
        cdef bint was_closed = self.root_closed
        while at < end and self.root_closed == was_closed:
            before = at
            if was_closed and not self.first_stray and self.is_stray(at[0]):
                self.first_stray = self.line + count_lines(start, at)
            if self.state == TEXT:
                at = self.pass_text(at, at + 1 if was_closed and not self.first_stray else end)
            elif self.state == OPENED:
                at = self.open_markup(at, self.scanned + (at - start) - 1)
            else:
                at = self.pass_markup(at, end)
                self.markup_bytes += at - before
            if (
                self.text_bytes > self.max_bytes
                or self.markup_bytes > self.max_bytes
                or self.attributes > self.max_attributes
            ):
                self.line += count_lines(start, at)
                raise Refusal(self.excess())
        self.line += count_lines(start, at)
        self.scanned += at - start
        return at - start

    def stretch(self, Py_ssize_t chunk_bytes, Py_ssize_t added):
        if self.text_bytes >= chunk_bytes:
            self.text_bytes += added
        elif self.state != TEXT and self.markup_bytes >= chunk_bytes:
            self.markup_bytes += added

    cdef str excess(self):
        if self.attributes > self.max_attributes:
            return f"an element is past the limit of {MAX_ATTRIBUTES:,} attributes"
        is_text = self.text_bytes > self.max_bytes or self.state == CDATA
        what = "a text node" if is_text else "a tag or comment"
        return f"{what} is past the limit of {MAX_TEXT_BYTES // 2**20} MiB"

    cdef bint is_stray(self, unsigned char byte) noexcept:
        """Whether `byte` starts anything but what may follow the root."""
        if self.state == TEXT:
            return byte not in b"< \t\r\n"
        if self.state == OPENED:
            return byte not in b"!?"
        return self.state in (BANG, BANG_DASH) and byte != b"-"

    cdef inline Position pass_text(self, Position at, Position end) noexcept:
        cdef Position bracket = find(at, end, b"<")
        self.text_bytes += bracket - at
        if bracket == end:
            return end
        self.state = OPENED
        return bracket + 1

    cdef inline Position open_markup(self, Position at, Py_ssize_t offset) noexcept:
        self.markup_bytes = self.attributes = self.repeats = self.previous = 0
        if at[0] == b"!" or at[0] == b"?":
            self.state = BANG if at[0] == b"!" else INSTRUCTION
            return at + 1
        self.state = TAG
        self.text_bytes = 0
        if at[0] == b"/":
            self.kind = END_TAG
            if self.depth == 1 and not self.root_closed:
                self.recording = self.closing_tag
            return at + 1
        self.kind = START_TAG
        if self.root_start < 0:
            self.root_start = offset
            self.recording = self.root_tag
        return at

    cdef inline Position pass_markup(self, Position at, Position end) except NULL:
        cdef Position after
        if self.state == TAG or self.state == QUOTED:
            after = self.pass_tag(at, end)
            if self.recording is not None:
                self.recording += at[: after - at]
                if self.state == TEXT:
                    self.recording = None
            return after
        if self.state == COMMENT:
            return self.pass_until(at, end, b"-", 2)
        if self.state == INSTRUCTION:
            return self.pass_until(at, end, b"?", 1)
        if self.state == CDATA:
            after = self.pass_until(at, end, b"]", 2)
            self.text_bytes += after - at
            if self.state == TEXT:
                self.text_bytes -= len(b"CDATA[]]>")
            return after
        return self.pass_bang(at)

    cdef Position pass_bang(self, Position at) noexcept:
        if at[0] == b"-":
            self.state = BANG_DASH if self.state == BANG else COMMENT
        elif at[0] == b"[":
            self.state = CDATA
        else:
            self.state = TAG
            self.kind = DECLARATION
        return at + 1

    cdef Position pass_until(self, Position at, Position end, int mark, int needed) noexcept:
        """Pass up to a > that follows `needed` of `mark`."""
        while at < end:
            if self.repeats == 0:
                at = find(at, end, mark)
                if at == end:
                    break
            if at[0] == b">" and self.repeats == needed:
                self.state = TEXT
                return at + 1
            self.repeats = min(self.repeats + 1, needed) if at[0] == mark else 0
            at += 1
        return end

    cdef inline Position pass_tag(self, Position at, Position end) noexcept:
        cdef unsigned char byte
        while at < end:
            if self.state == QUOTED:
                at = find(at, end, self.quote)
                if at == end:
                    break
                self.state = TAG
                at += 1
                continue
            byte = at[0]
            at += 1
            # The declarations of an internal subset are met one by one after its [.
            if byte == b">" or (byte == b"[" and self.kind == DECLARATION):
                self.close_tag()
                break
            if byte == b'"' or byte == b"'":
                self.state = QUOTED
                self.quote = byte
                self.attributes += 1
            self.previous = byte
        return at

    cdef inline void close_tag(self) noexcept:
        self.state = TEXT
        if self.kind == DECLARATION:
            return
        if self.kind == END_TAG:
            self.depth -= 1
        else:
            self.root_opened = True
            self.depth += self.previous != b"/"
        if self.depth == 0 and self.root_opened:
            self.root_closed = True
