"""A piece of a table, cut into cells that are read in place, a column at a time."""

import numpy as np

from libc.math cimport NAN
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memchr, memcmp

from prtkq_stream.sources.detections.layout.digits cimport POWERS_OF_TEN


cdef extern from "Python.h":
    double PyOS_string_to_double(const char* text, char** end, void* overflow) except? -1


cdef enum:
    LONGEST_NUMBER = 40
    QUOTE = 34
    NEWLINE = 10
    SPACE = 32


cdef enum Outcome:
    CUT, UNFINISHED, MISQUOTED


cdef struct Cell:
    int64_t start, end


cdef class Cells:
    """The rows of `data` that are not empty. Cells are trimmed, and empty ones at a row's end go.

    `data` is UTF-8 and ends with a line feed. Cells are numbered across rows, and -1 is an empty
    one. With a space as delimiter, any run of blanks separates and nothing is quoted.
    """

    cdef bytes data
    cdef const uint8_t* raw
    cdef int64_t size, at, count, line
    cdef uint8_t delimiter
    cdef int64_t[:, ::1] spans
    cdef Cell* cells
    # For each row: its first cell, how many it has, and its line.
    cdef readonly object firsts, widths, lines
    # Where the rows stop: at the end, or at one whose quotation is unfinished or misplaced.
    cdef readonly int64_t used, next_line
    cdef readonly bint misquoted

    def __init__(self, bytes data not None, str delimiter, int64_t first_line):
        if data and not data.endswith(b"\n"):
            raise ValueError("the last line is unfinished")
        self.data, self.raw, self.size = data, data, len(data)
        self.delimiter, self.line = ord(delimiter), first_line
        codes = np.frombuffer(data, np.uint8)
        most_rows = np.count_nonzero(codes == NEWLINE)
        most_cells = self.size // 2
        if delimiter != " ":
            most_cells = np.count_nonzero(codes == self.delimiter) + most_rows
        self.spans = np.empty((most_cells + 1, 2), np.int64)
        self.cells = <Cell*>&self.spans[0, 0]
        table = np.empty((3, most_rows), np.int64)
        self.firsts, self.widths, self.lines = table[:, :self._cut_rows(table)]

    cdef int64_t _cut_rows(self, int64_t[:, ::1] table) noexcept:
        cdef int64_t rows = 0, first
        cdef Outcome outcome
        self.next_line = self.line
        while self.at < self.size:
            first = self.count
            outcome = self._cut_words() if self.delimiter == SPACE else self._cut_row()
            if outcome != CUT:
                self.misquoted, self.count = outcome == MISQUOTED, first
                break
            while self.count > first and _length(self.cells[self.count - 1]) == 0:
                self.count -= 1
            if self.count > first:
                table[0, rows], table[1, rows] = first, self.count - first
                table[2, rows] = self.next_line
                rows += 1
            self.line += 1
            self.used, self.next_line = self.at, self.line
        return rows

    cdef inline Outcome _cut_words(self) noexcept:
        cdef int64_t start, at = self.at
        while True:
            while _is_blank(self.raw[at]) and self.raw[at] != NEWLINE:
                at += 1
            if self.raw[at] == NEWLINE:
                self.at = at + 1
                return CUT
            start = at
            while not _is_blank(self.raw[at]):
                at += 1
            self._add(start, at)

    cdef inline Outcome _cut_row(self) noexcept:
        cdef int64_t start, at = self.at
        cdef uint8_t delimiter = self.delimiter
        while True:
            while self.raw[at] == SPACE:
                at += 1
            start = at
            if self.raw[at] == QUOTE:
                at = self._closing_quote(at + 1)
                if at < 0:
                    return UNFINISHED
                self._add(start + 1, at)
                at += 1
                while self.raw[at] == SPACE:
                    at += 1
                # Strict, so that a stray quote cannot swallow rows.
                if self.raw[at] != delimiter and self.raw[at] != NEWLINE:
                    return MISQUOTED
            else:
                while self.raw[at] != delimiter and self.raw[at] != NEWLINE:
                    at += 1
                self._add(start, at)
            at += 1
            if self.raw[at - 1] == NEWLINE:
                self.at = at
                return CUT

    cdef inline int64_t _closing_quote(self, int64_t at) noexcept:
        while at < self.size:
            if self.raw[at] == QUOTE:
                if self.raw[at + 1] != QUOTE:
                    return at
                at += 1
            self.line += self.raw[at] == NEWLINE
            at += 1
        return -1

    cdef inline void _add(self, int64_t start, int64_t end) noexcept:
        while start < end and _is_blank(self.raw[start]):
            start += 1
        while start < end and _is_blank(self.raw[end - 1]):
            end -= 1
        self.cells[self.count] = Cell(start, end)
        self.count += 1

    cdef inline Cell _cell(self, int64_t number) noexcept:
        return self.cells[number] if 0 <= number < self.count else Cell(0, 0)

    cpdef str text(self, int64_t number):
        cdef Cell cell = self._cell(number)
        cdef str text = (<const char*>self.raw)[cell.start:cell.end].decode("utf-8")
        cdef int64_t before = cell.start - 1
        while before >= 0 and _is_blank(self.raw[before]):
            before -= 1
        if self.delimiter != SPACE and before >= 0 and self.raw[before] == QUOTE:
            text = text.replace('""', '"')
        return text.strip()

    def texts(self, const int64_t[::1] numbers):
        return [self.text(numbers[at]) for at in range(numbers.shape[0])]

    def initials(self, const int64_t[::1] numbers):
        """The first byte of each cell, or 0."""
        result = np.zeros(numbers.shape[0], np.uint8)
        cdef uint8_t[::1] initials = result
        cdef Py_ssize_t at
        for at in range(numbers.shape[0]):
            if _length(self._cell(numbers[at])):
                initials[at] = self.raw[self._cell(numbers[at]).start]
        return result

    def numbers(self, const int64_t[::1] numbers, str decimal_mark):
        """NaN for each cell that is not plainly a number. With no mark, only whole ones are."""
        result = np.empty(numbers.shape[0])
        cdef double[::1] values = result
        cdef int mark = ord(decimal_mark) if decimal_mark else -1
        cdef Py_ssize_t at
        cdef Cell cell
        for at in range(numbers.shape[0]):
            cell = self._cell(numbers[at])
            values[at] = _parse(self.raw + cell.start, _length(cell), mark)
        return result

    def distinct(self, const int64_t[::1] numbers):
        """A code for each cell, and the texts that they stand for, in order of appearance."""
        result = np.empty(numbers.shape[0], np.int32)
        cdef int32_t[::1] codes = result
        cdef uint64_t slot, mask = (1 << int(2 * numbers.shape[0]).bit_length()) - 1
        cdef int32_t[::1] first_rows = np.full(mask + 1, -1, np.int32)
        cdef list texts = []
        cdef int32_t row, known
        cdef Cell cell
        for row in range(numbers.shape[0]):
            cell = self._cell(numbers[row])
            slot = self._hash(cell) & mask
            known = first_rows[slot]
            while known >= 0 and not self._same(cell, self._cell(numbers[known])):
                slot = (slot + 1) & mask
                known = first_rows[slot]
            if known >= 0:
                codes[row] = codes[known]
            else:
                first_rows[slot], codes[row] = row, len(texts)
                texts.append(self.text(numbers[row]))
        return result, texts

    def marked(self, str mark, Py_ssize_t limit):
        """The first cells that hold this mark, and end as a number does."""
        cdef list found = []
        cdef int wanted = ord(mark)
        cdef int64_t number
        cdef Cell cell
        if wanted == self.delimiter and b'"' not in self.data:
            return found
        for number in range(self.count):
            cell = self.cells[number]
            if memchr(self.raw + cell.start, wanted, _length(cell)) and (
                _is_digit(self.raw[cell.end - 1]) or self.raw[cell.end - 1] == b"%"
            ):
                found.append(self.text(number))
                if len(found) == limit:
                    break
        return found

    cdef inline uint64_t _hash(self, Cell cell) noexcept:
        cdef uint64_t value = 14695981039346656037ULL
        cdef int64_t at
        for at in range(cell.start, cell.end):
            value = (value ^ self.raw[at]) * 1099511628211ULL
        return value ^ value >> 32

    cdef inline bint _same(self, Cell one, Cell other) noexcept:
        return _length(one) == _length(other) and not memcmp(
            self.raw + one.start, self.raw + other.start, _length(one)
        )


cdef inline int64_t _length(Cell cell) noexcept:
    return cell.end - cell.start


cdef inline bint _is_blank(uint8_t byte) noexcept:
    return byte == SPACE or 9 <= byte <= 13


cdef inline bint _is_digit(uint8_t byte) noexcept:
    return 48 <= byte <= 57


cdef inline double _parse(const uint8_t* text, int64_t size, int mark) except? -1:
    """Up to 15 digits, divided by a power of ten, round just as a full parse does."""
    cdef int64_t at, digits = 0, count = 0, decimals = -1
    if not 0 < size < LONGEST_NUMBER:
        return NAN
    for at in range(text[0] == b"-", size):
        if _is_digit(text[at]) and count < 15:
            digits = 10 * digits + text[at] - 48
            count += 1
            decimals += decimals >= 0
        elif text[at] == mark and decimals < 0:
            decimals = 0
        else:
            return _parse_long(text, size, mark) if count else NAN
    if count == 0:
        return NAN
    return (-1.0 if text[0] == b"-" else 1.0) * digits / POWERS_OF_TEN[max(decimals, 0)]


cdef double _parse_long(const uint8_t* text, int64_t size, int mark) except? -1:
    cdef char copy[LONGEST_NUMBER]
    cdef char* end
    cdef int64_t at
    for at in range(size):
        if text[at] == b"." and mark != b".":
            return NAN
        copy[at] = b"." if text[at] == mark else text[at]
    copy[size] = 0
    try:
        value = PyOS_string_to_double(copy, &end, NULL)
    except ValueError:
        return NAN
    return value if end == copy + size else NAN
