"""What a word is. Part of the index format: a change here needs a new format version.

A word is a run of letters and digits, with the marks on them. Case, compatibility forms and
Latin accents are folded. Scripts written without spaces have no such runs to go by, so each of
their characters is a word, and so is each pair of neighbours.
"""

from unicodedata import category, normalize

# Latin letters whose accent Unicode does not treat as a separate mark.
cdef dict _PLAIN_LETTERS = str.maketrans("øłđħŧı", "oldhti")


cpdef list index_words(str text):
    """The words under which `text` is indexed."""
    return _split(text, True)


def query_words(str text not None):
    """The words that an element needs in order to match `text`."""
    return _split(text, False)


cdef list _split(str text, bint single_characters):
    cdef list words = []
    cdef str run, word
    # Runs are found first, as folding turns some symbols into letters: "Acme™" is not "acmetm".
    for run in _runs(text, False):
        for word in _runs(normalize("NFKD", normalize("NFKD", run).casefold()), True):
            word = normalize("NFC", word.translate(_PLAIN_LETTERS))
            _add_by_script(words, word, single_characters)
    return words


cdef list _runs(str text, bint drop_latin_accents):
    cdef list runs = [], characters = []
    cdef Py_UCS4 character, base = 0
    for character in text:
        if _is_invisible(character):
            continue
        if character.isalnum():
            base = character
            characters.append(character)
        elif characters and character >= 0x300 and (<str>category(character))[0] == "M":
            if not (drop_latin_accents and base < 0x2B0):
                characters.append(character)
        elif characters:
            runs.append("".join(characters))
            characters = []
    if characters:
        runs.append("".join(characters))
    return runs


cdef int _add_by_script(list words, str word, bint single_characters) except -1:
    cdef Py_ssize_t start = 0, end, at
    cdef bint unspaced
    while start < len(word):
        unspaced = _is_unspaced(word[start])
        end = start + 1
        while end < len(word) and _is_unspaced(word[end]) == unspaced:
            end += 1
        if unspaced and end - start > 1:
            for at in range(start, end):
                if single_characters:
                    words.append(word[at:at + 1])
                if at + 1 < end:
                    words.append(word[at:at + 2])
        else:
            words.append(word[start:end])
        start = end
    return 0


cdef inline bint _is_invisible(unsigned int code) noexcept:
    """A soft hyphen, joiner or variation selector, none of which breaks a word."""
    return code in (0xAD, 0x200C, 0x200D, 0x2060, 0xFEFF) or 0xFE00 <= code <= 0xFE0F


cdef inline bint _is_unspaced(unsigned int code) noexcept:
    return (
        0x0E00 <= code <= 0x0EFF  # Thai, Lao
        or 0x1000 <= code <= 0x109F  # Myanmar
        or 0x1780 <= code <= 0x17FF  # Khmer
        or 0x3005 <= code <= 0x30FF  # kana
        or 0x3400 <= code <= 0x9FFF  # Han, as are the rest
        or 0xF900 <= code <= 0xFAFF
        or 0x20000 <= code <= 0x3FFFF
    )
