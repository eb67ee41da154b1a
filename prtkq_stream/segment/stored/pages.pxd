# A page of nodes: some whole units, at about two bytes a node.
#
#     PageHeader
#     odd probabilities   f64: those that the page's decimals cannot write
#     unit starts         uint16: each unit's first node, counted from the page's
#     records             bit-packed: kind (2), unfavoured (1), the distance up to its parent
#                         (0 for a unit's top), and a code for its own probability
#
# A code up to 10^decimals is the probability's digits. That division is rounded just as parsing
# the decimal is, so nothing is lost. A greater code counts into the odd probabilities.

from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy

from prtkq_stream.segment.buffer cimport Span
from prtkq_stream.segment.records cimport KIND, MUX
from prtkq_stream.segment.stored.outline cimport UNIT_NODES, Outline
from prtkq_stream.segment.stored.reading cimport (
    Reader, bits_at, damaged, is_probability, low_bits, read_bytes, reader_on,
)


cdef enum:
    UNFAVOURED = 4
    FLAG_BITS = 3
    MAX_DECIMALS = 9


cdef struct PageHeader:
    uint32_t one  # the code for certainty, a power of ten
    uint16_t odd_count
    uint8_t up_bits
    uint8_t code_bits


cdef struct Page:
    PageHeader header
    const double* odd
    const uint16_t* unit_starts
    const uint8_t* records
    uint32_t first_unit, unit_count
    uint32_t first_node, node_count
    int width


cdef struct Unit:
    uint32_t start  # in its page
    uint32_t size


cdef struct PagedNode:
    double probability
    uint32_t up
    uint8_t kind
    bint is_unfavoured


cdef inline int open_page(Page* page, Span body, Outline outline, uint32_t number) except -1 nogil:
    cdef Reader reader = reader_on(body)
    memcpy(&page.header, read_bytes(&reader, sizeof(PageHeader)), sizeof(PageHeader))
    if page.header.up_bits > 8 or page.header.code_bits > 32 or not page.header.one:
        damaged("a page of nodes")
    page.first_unit, page.first_node = outline.page_units[number], outline.page_nodes[number]
    page.unit_count = outline.page_units[number + 1] - page.first_unit
    page.node_count = outline.page_nodes[number + 1] - page.first_node
    page.width = FLAG_BITS + page.header.up_bits + page.header.code_bits
    page.odd = <const double*>read_bytes(&reader, page.header.odd_count * sizeof(double))
    page.unit_starts = <const uint16_t*>read_bytes(&reader, page.unit_count * sizeof(uint16_t))
    page.records = read_bytes(&reader, (page.node_count * page.width + 7) // 8)
    return 0


cdef inline int find_unit(const Page* page, uint32_t number, Unit* unit) except -1 nogil:
    """`number` is that of one of the page's units, in the segment."""
    cdef uint32_t index = number - page.first_unit
    cdef uint32_t end = page.unit_starts[index + 1] if index + 1 < page.unit_count else (
        page.node_count
    )
    unit.start = page.unit_starts[index]
    unit.size = end - unit.start
    if not 0 < unit.size <= UNIT_NODES or end > page.node_count:
        damaged("a unit of nodes")
    return 0


cdef inline uint32_t unit_holding(const Page* page, uint32_t node) noexcept nogil:
    cdef uint32_t index = 0, count = page.unit_count, half
    while count > 1:
        half = count // 2
        index += half if page.unit_starts[index + half] <= node - page.first_node else 0
        count -= half
    return page.first_unit + index


cdef inline Py_ssize_t parent_offset(const Page* page, Unit unit, uint32_t offset) except -1 nogil:
    """The parent of a node that is not its unit's top."""
    cdef uint64_t record = bits_at(page.records, (unit.start + offset) * page.width)
    cdef uint32_t up = low_bits(record >> FLAG_BITS, page.header.up_bits)
    if not 0 < up <= offset:
        damaged("a node's parent")
    return offset - up


cdef inline int read_node(
    const Page* page, Unit unit, uint32_t offset, PagedNode* node
) except -1 nogil:
    cdef uint64_t record = bits_at(page.records, (unit.start + offset) * page.width)
    cdef uint64_t code = low_bits(record >> FLAG_BITS + page.header.up_bits, page.header.code_bits)
    node.kind, node.is_unfavoured = record & KIND, record & UNFAVOURED
    node.up = low_bits(record >> FLAG_BITS, page.header.up_bits)
    if node.kind > MUX or node.up > offset or (offset and not node.up):
        damaged("a node")
    if code <= page.header.one:
        node.probability = <double><uint32_t>code / page.header.one
        return 0
    code -= <uint64_t>page.header.one + 1
    if code >= page.header.odd_count or not is_probability(page.odd[code]):
        damaged("a node's probability")
    node.probability = page.odd[code]
    return 0
