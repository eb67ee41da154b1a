"""Writes a forest's pages of nodes, as pages.pxd describes them."""

cimport cython
from libc.stdint cimport SIZE_MAX, uint16_t, uint32_t, uint64_t

from prtkq_stream.segment.buffer cimport (
    Buffer, put_bytes, put_uint32, release, reserve,
)
from prtkq_stream.segment.forest cimport Forest
from prtkq_stream.segment.stored.pages cimport FLAG_BITS, MAX_DECIMALS, UNFAVOURED, PageHeader
from prtkq_stream.segment.stored.reading cimport bits_for, put_packed
from prtkq_stream.segment.stored.units cimport Units


def write_pages(Units units not None):
    cdef _Writer writer = _Writer(units)
    cdef const uint32_t* firsts = <uint32_t*>units.page_units.data
    cdef size_t count = units.page_units.size // 4 - 1, page
    put_uint32(&writer.starts, 0)
    with nogil:
        for page in range(count):
            writer.write(firsts[page], firsts[page + 1])
            put_uint32(&writer.starts, writer.out.size)
    cdef const uint32_t* starts = <uint32_t*>writer.starts.data
    return [writer.out.data[starts[page]:starts[page + 1]] for page in range(count)]


cdef inline uint32_t _digits(double probability, uint32_t one) noexcept nogil:
    return <uint32_t>(probability * one + 0.5)


cdef inline bint _is_written_by(double probability, uint32_t one) noexcept nogil:
    return <double>_digits(probability, one) / one == probability


cdef PageHeader _choose_decimals(const double* probabilities, size_t count) noexcept nogil:
    """The header that makes the codes and the odd probabilities smallest together."""
    cdef PageHeader best = PageHeader(1, 0, 0, 0)
    cdef size_t least_bits = SIZE_MAX, bits, index
    cdef uint32_t one = 1, odd
    for _ in range(MAX_DECIMALS + 1):
        odd = 0
        for index in range(count):
            odd += not _is_written_by(probabilities[index], one)
        bits = count * bits_for(one + odd) + 64 * odd
        if bits < least_bits:
            best, least_bits = PageHeader(one, odd, 0, bits_for(one + odd)), bits
        if 64 * odd < 3 * count:  # another decimal costs more than it could save
            break
        one *= 10
    return best


@cython.final
cdef class _Writer:
    cdef Units units
    cdef Forest forest
    cdef Buffer out, starts, records

    def __init__(self, Units units):
        self.units, self.forest = units, units.forest

    def __dealloc__(self):
        release(&self.out)
        release(&self.starts)
        release(&self.records)

    cdef int write(self, uint32_t first_unit, uint32_t end_unit) except -1 nogil:
        cdef uint32_t first = self.units.starts[first_unit], end = self.units.starts[end_unit]
        cdef PageHeader header = _choose_decimals(self.forest.probabilities + first, end - first)
        cdef uint32_t node, unit, longest = 0
        cdef uint16_t start
        for node in range(first, end):
            longest = max(longest, self._up(node))
        header.up_bits = bits_for(longest)
        put_bytes(&self.out, &header, sizeof(PageHeader))
        cdef uint64_t* records = self._make_records(first, end, header)
        for unit in range(first_unit, end_unit):
            start = self.units.starts[unit] - first
            put_bytes(&self.out, &start, sizeof(start))
        return put_packed(
            &self.out, records, end - first, FLAG_BITS + header.up_bits + header.code_bits
        )

    cdef uint64_t* _make_records(
        self, uint32_t first, uint32_t end, PageHeader header
    ) except NULL nogil:
        """Writes the odd probabilities on the way."""
        cdef uint64_t* records = <uint64_t*>reserve(&self.records, 8 * (end - first))
        cdef uint64_t code, last_odd = header.one
        cdef uint32_t node
        for node in range(first, end):
            code = _digits(self.forest.probabilities[node], header.one)
            if header.odd_count and not _is_written_by(self.forest.probabilities[node], header.one):
                code = last_odd = last_odd + 1
                put_bytes(&self.out, &self.forest.probabilities[node], sizeof(double))
            records[node - first] = (
                (code << header.up_bits | self._up(node)) << FLAG_BITS
                | UNFAVOURED * (self.forest.unfavoured[node] == node)
                | self.forest.kinds[node]
            )
        return records

    cdef inline uint32_t _up(self, uint32_t node) noexcept nogil:
        if self.units.starts[self.units.of_node[node]] == node:
            return 0
        return node - self.forest.nodes[node].parent
