"""Reads an element's stored attributes and text, and cuts the text down to the words asked for."""

from libc.stdint cimport uint8_t, uint32_t

from prtkq_stream.segment.buffer cimport Span, decode, span_of, take_varint
from prtkq_stream.segment.nodes cimport NodeTable
from prtkq_stream.segment.reader cimport Segment
from prtkq_stream.segment.records cimport (
    CLOSE, FRAGMENT, TEXT, Attribute, Opening, take_attribute, take_opening,
)
from prtkq_stream.segment.words cimport (
    fold_ascii, index_words, is_word_byte, skip_run, skip_separators,
)

cdef size_t SHORT_TEXT_BYTES = 160
cdef uint32_t FEW_NODES = 64
cdef Py_ssize_t CONTEXT_BYTES = 32
cdef size_t SEARCHED_BYTES = 1024 * 1024


cdef list _text_ranges(NodeTable table, uint32_t node, bint own_only, size_t budget):
    """The (start, end) of the texts in a subtree, until `budget` bytes of either kind are read."""
    cdef const uint8_t* first = span_of(table.structure).data + table.offsets[node].structure
    cdef const uint8_t* cursor = first
    cdef const uint8_t* end = first + min(
        <size_t>table.offsets[table.nodes[node].end].structure - table.offsets[node].structure,
        budget,
    )
    cdef size_t content = table.offsets[node].content, size, total = 0
    cdef int depth = 0
    cdef Opening opening
    cdef list ranges = []
    while cursor < end and total < budget:
        if cursor[0] == CLOSE:
            cursor += 1
            depth -= 1
            if depth == 0:
                break
        elif cursor[0] == TEXT:
            cursor += 1
            size = take_varint(&cursor)
            if depth == 1 or not own_only:
                ranges.append((content, content + min(size, budget)))
                total += size
            content += size
        else:
            take_opening(&cursor, &opening)
            content += opening.attribute_bytes
            depth += 1
    return ranges


cdef list own_texts(Segment segment, uint32_t node, size_t budget):
    ranges = _text_ranges(segment.table(), node, True, budget)
    return [segment.content(start, end) for start, end in ranges]


cdef list _attributes(Segment segment, uint32_t node, bint only_words):
    cdef NodeTable table = segment.table()
    cdef Opening opening
    table.read_opening(node, &opening)
    if not opening.attribute_bytes:
        return []
    cdef size_t start = table.offsets[node].content
    cdef bytes packed = segment.content(start, start + opening.attribute_bytes)
    cdef const uint8_t* cursor = span_of(packed).data
    cdef const uint8_t* end = cursor + len(packed)
    cdef Attribute attribute
    cdef list pairs = []
    while cursor < end:
        take_attribute(&cursor, &attribute)
        if attribute.has_words or not only_words:
            pairs.append((decode(attribute.name), decode(attribute.value)))
    return pairs


cdef dict attributes_of(Segment segment, uint32_t node):
    return dict(_attributes(segment, node, False))


cdef str whole_text(Segment segment, uint32_t node, tuple keywords):
    """All the text below an element, if it is short and shows every keyword; else nothing."""
    cdef NodeTable table = segment.table()
    cdef Opening opening
    table.read_opening(node, &opening)
    if opening.flags & FRAGMENT or table.nodes[node].end - node > FEW_NODES:
        return ""
    cdef list ranges = _text_ranges(table, node, False, SEARCHED_BYTES)
    cdef size_t total = 0, start, end
    for start, end in ranges:
        total += end - start
    if total > SHORT_TEXT_BYTES:
        return ""
    cdef bytes text = b" ".join([segment.content(start, end) for start, end in ranges])
    for keyword in keywords:
        if not _find_term(text, keyword.terms).size:
            return ""
    return _one_line(text)


cdef str excerpt(Segment segment, uint32_t node, tuple terms):
    """Where an element has one of the terms: in its text, an attribute or else its name."""
    cdef list texts = own_texts(segment, node, SEARCHED_BYTES)
    cdef str found
    for text in texts:
        found = _around_match(text, terms)
        if found:
            return found
    for name, value in _attributes(segment, node, True):
        found = _around_match((<str>value).encode(), terms)
        if found:
            return f'{name}="{found}"'
    cdef NodeTable table = segment.table()  # held, as the opening points into it
    cdef Opening opening
    table.read_opening(node, &opening)
    found = _window(texts[0], 0, 0) if texts else ""
    return f"<{decode(opening.name)}> {found}".rstrip() if opening.name.size else found


cdef str _around_match(bytes text, tuple terms):
    cdef Span match = _find_term(text, terms)
    if not match.size:
        return ""
    cdef Py_ssize_t start = match.data - span_of(text).data
    return _window(text, start, start + match.size)


cdef Span _find_term(bytes text, tuple terms) except *:
    """The first word of `text` that is one of the terms; empty if there is none."""
    cdef const uint8_t* end = span_of(text).data + len(text)
    cdef const uint8_t* start = skip_separators(span_of(text).data, end)
    cdef const uint8_t* stop
    cdef bint is_ascii
    cdef Py_ssize_t offset
    while start < end:
        stop = skip_run(start, end, &is_ascii)
        if is_ascii:
            if _is_term(Span(start, stop - start), terms):
                return Span(start, stop - start)
        else:
            offset = _find_in_run(start[:stop - start], terms)
            if offset >= 0:
                # A run of unspaced script can be a whole sentence.
                return Span(start + offset, min(stop - start - offset, 48))
        start = skip_separators(stop, end)
    return Span(end, 0)


cdef inline bint _is_term(Span word, tuple terms) noexcept:
    cdef Span term
    cdef size_t at
    for item in terms:
        term = span_of(<bytes>(<tuple>item)[0])
        if word.size == term.size or (word.size > term.size and (<tuple>item)[1] is True):
            for at in range(term.size):
                if fold_ascii(word.data[at]) != term.data[at]:
                    break
            else:
                return True
    return False


cdef Py_ssize_t _find_in_run(bytes run, tuple terms) except -2:
    """Roughly where a run of non-ASCII text has a term, or -1."""
    for word in index_words(run.decode("utf-8", "ignore")):
        encoded = (<str>word).encode()
        for term, is_prefix in terms:
            if encoded.startswith(term) if is_prefix else encoded == term:
                return max(run.find(encoded), 0)
    return -1


cdef str _window(bytes text, Py_ssize_t start, Py_ssize_t stop):
    """The bytes from `start` to `stop` with some context, cut between words where possible."""
    cdef const uint8_t* data = span_of(text).data
    cdef Py_ssize_t left = max(start - CONTEXT_BYTES, 0), right
    stop = min(stop, start + <Py_ssize_t>SHORT_TEXT_BYTES)
    right = min(stop + CONTEXT_BYTES, len(text))
    if left:
        while left < start and is_word_byte(data[left - 1]):
            left += 1
    if right < len(text):
        while right > stop and is_word_byte(data[right]):
            right -= 1
    return _one_line(text[left:right])


cdef str _one_line(bytes text):
    # A cut may fall inside a character.
    return b" ".join(text.split()).decode("utf-8", "ignore")
