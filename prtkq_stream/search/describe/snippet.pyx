"""Reads an element's stored attributes and text, and cuts the text down to the words asked for."""

from libc.stdint cimport SIZE_MAX, uint8_t, uint32_t

from prtkq_stream.segment.buffer cimport Span, decode, span_of, take_varint
from prtkq_stream.segment.nodes cimport NodeTable, Offsets
from prtkq_stream.segment.reader cimport Segment
from prtkq_stream.segment.records cimport (
    CLOSE, FRAGMENT, TEXT, Attribute, Opening, take_attribute, take_opening,
)
from prtkq_stream.segment.words cimport (
    fold_ascii, index_words, is_word_byte, skip_run, skip_separators,
)

cdef enum:
    SHORT_TEXT_BYTES = 160
    CONTEXT_BYTES = 32
    FEW_NODES = 64
    SEARCHED_BYTES = 1024 * 1024


# Goes through the texts of a subtree, until `budget` bytes of structure or of text are read.
cdef struct Texts:
    const uint8_t* cursor
    const uint8_t* end
    size_t budget
    size_t read
    size_t start  # of the text at hand, in the content
    size_t size
    int depth
    bint own_only


# Text with its white space collapsed. There is room for a space after every byte of a short text.
cdef struct Line:
    size_t size
    uint8_t data[2 * SHORT_TEXT_BYTES]


cdef inline Texts _texts_of(NodeTable table, uint32_t node, bint own_only, size_t budget) noexcept:
    """The caller holds `table` while it goes through them."""
    cdef Offsets first = table.offsets[node]
    cdef const uint8_t* cursor = span_of(table.structure).data + first.structure
    cdef size_t size = table.offsets[table.nodes[node].end].structure - first.structure
    return Texts(cursor, cursor + min(size, budget), budget, 0, first.content, 0, 0, own_only)


cdef bint _next_text(Texts* texts) noexcept:
    cdef Opening opening
    texts.start += texts.size
    while texts.cursor < texts.end and texts.read < texts.budget:
        if texts.cursor[0] == CLOSE:
            texts.cursor += 1
            texts.depth -= 1
            if texts.depth == 0:
                break
        elif texts.cursor[0] == TEXT:
            texts.cursor += 1
            texts.size = take_varint(&texts.cursor)
            if texts.depth == 1 or not texts.own_only:
                texts.read += texts.size
                return True
            texts.start += texts.size
        else:
            take_opening(&texts.cursor, &opening)
            texts.start += opening.attribute_bytes
            texts.depth += 1
    return False


cdef list own_texts(Segment segment, uint32_t node):
    cdef NodeTable table = segment.table()
    cdef Texts texts = _texts_of(table, node, True, SIZE_MAX)
    cdef Span text
    cdef list found = []
    while _next_text(&texts):
        _held = segment.content(texts.start, texts.size, &text)
        found.append(decode(text))
    return found


cdef dict attributes_of(Segment segment, uint32_t node):
    cdef Span packed
    _held = _packed_attributes(segment, node, &packed)
    cdef const uint8_t* cursor = packed.data
    cdef Attribute attribute
    cdef dict attributes = {}
    while cursor < packed.data + packed.size:
        take_attribute(&cursor, &attribute)
        attributes[decode(attribute.name)] = decode(attribute.value)
    return attributes


cdef bytes _packed_attributes(Segment segment, uint32_t node, Span* packed):
    cdef NodeTable table = segment.table()
    cdef Opening opening
    table.read_opening(node, &opening)
    return segment.content(table.offsets[node].content, opening.attribute_bytes, packed)


cdef str whole_text(Segment segment, uint32_t node, tuple keywords):
    """All the text below an element, if it is short and shows every keyword; else nothing."""
    cdef NodeTable table = segment.table()
    cdef Opening opening
    table.read_opening(node, &opening)
    if opening.flags & FRAGMENT or table.nodes[node].end - node > FEW_NODES:
        return ""
    cdef Texts texts = _texts_of(table, node, False, SEARCHED_BYTES)
    cdef Span text
    cdef Line line
    line.size = 0
    while _next_text(&texts):
        if texts.read > SHORT_TEXT_BYTES:
            return ""
        _held = segment.content(texts.start, texts.size, &text)
        _add_words(&line, text)
    for keyword in keywords:
        if not _find_term(Span(&line.data[0], line.size), keyword.terms).size:
            return ""
    return _decoded(&line)


cdef str excerpt(Segment segment, uint32_t node, tuple terms):
    """Where an element has one of the terms: in its text, an attribute or else its name."""
    cdef NodeTable table = segment.table()
    cdef Texts texts = _texts_of(table, node, True, SEARCHED_BYTES)
    cdef Span text, match
    while _next_text(&texts):
        _held = segment.content(texts.start, min(texts.size, texts.budget), &text)
        match = _find_term(text, terms)
        if match.size:
            return _window(text, match)
    return _attribute_excerpt(segment, node, terms) or _name_excerpt(segment, node)


cdef str _attribute_excerpt(Segment segment, uint32_t node, tuple terms):
    cdef Span packed, match
    _held = _packed_attributes(segment, node, &packed)
    cdef const uint8_t* cursor = packed.data
    cdef Attribute attribute
    while cursor < packed.data + packed.size:
        take_attribute(&cursor, &attribute)
        if attribute.has_words:
            match = _find_term(attribute.value, terms)
            if match.size:
                return f'{decode(attribute.name)}="{_window(attribute.value, match)}"'
    return ""


cdef str _name_excerpt(Segment segment, uint32_t node):
    cdef NodeTable table = segment.table()
    cdef Texts texts = _texts_of(table, node, True, SEARCHED_BYTES)
    cdef Opening opening
    cdef Span text
    cdef str beginning = ""
    if _next_text(&texts):
        _held = segment.content(texts.start, min(texts.size, <size_t>SHORT_TEXT_BYTES), &text)
        beginning = _window(text, Span(text.data, 0))
    table.read_opening(node, &opening)
    return f"<{decode(opening.name)}> {beginning}".rstrip() if opening.name.size else beginning


cdef Span _find_term(Span text, tuple terms) except *:
    """The first word of `text` that is one of the terms; empty if there is none."""
    cdef const uint8_t* end = text.data + text.size
    cdef const uint8_t* start = skip_separators(text.data, end)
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


cdef str _window(Span text, Span match):
    """A match with some context, cut between words where possible."""
    cdef Py_ssize_t size = text.size, start = match.data - text.data
    cdef Py_ssize_t stop = start + min(match.size, <size_t>SHORT_TEXT_BYTES)
    cdef Py_ssize_t left = max(start - CONTEXT_BYTES, 0), right = min(stop + CONTEXT_BYTES, size)
    if left:
        while left < start and is_word_byte(text.data[left - 1]):
            left += 1
    if right < size:
        while right > stop and is_word_byte(text.data[right]):
            right -= 1
    cdef Line line
    line.size = 0
    _add_words(&line, Span(text.data + left, right - left))
    return _decoded(&line)


cdef inline void _add_words(Line* line, Span text) noexcept:
    cdef bint needs_space = line.size > 0
    cdef size_t at
    for at in range(text.size):
        if text.data[at] <= b" ":  # XML allows no other control characters than white space
            needs_space = line.size > 0
            continue
        line.data[line.size] = b" "
        line.size += needs_space
        line.data[line.size] = text.data[at]
        line.size += 1
        needs_space = False


cdef inline str _decoded(Line* line):
    # A cut may fall inside a character.
    return (<char*>line.data)[:line.size].decode("utf-8", "ignore")
