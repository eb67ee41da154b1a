"""Finds a keyword's list in a segment, deriving one where the keyword is not a single word."""

from libc.math cimport INFINITY
from libc.stdint cimport uint32_t

from prtkq_stream.keywords import Term
from prtkq_stream.segment.stored.names import WORD_COUNTS

from prtkq_stream.search.clock cimport check_clock
from prtkq_stream.search.lists.union cimport Union
from prtkq_stream.segment.lexicon cimport Lexicon, StoredList, WordLists
from prtkq_stream.segment.reader cimport Segment
from prtkq_stream.segment.stored.lists cimport (
    NO_UNIT, TOP_LEVEL, ListReader, Posting, has_posting, open_list, posting_of, seek_unit,
)
from prtkq_stream.segment.stored.outline cimport NO_CROWN, Outline, Tree, find_tree
from prtkq_stream.segment.stored.reading cimport damaged
from prtkq_stream.segment.view cimport View
from prtkq_stream.segment.words cimport index_words


cdef bytes sole_word(keyword):
    """None unless the keyword's list is stored as it is."""
    cdef tuple terms = keyword.terms
    return None if len(terms) > 1 or keyword.prefixes or keyword.whole else (<tuple>terms[0])[0]


cpdef StoredList find_list(Segment segment, keyword, tuple extra, double deadline):
    """The list in its stored form, or None if it is empty.

    `extra` are roots of fragments that count as matches.
    """
    cdef bytes word = sole_word(keyword)
    if word is not None:
        return _list_of(segment, word)
    key = ("stored", keyword.key, extra)
    found = segment.recall(key)
    if found is None:
        found = _derive(segment, keyword, extra, deadline) or False
        segment.remember(key, found, len(keyword.key) + (found and (<StoredList>found).span.size))
    return found or None


cpdef object load_list(Segment segment, keyword, tuple extra=(), double deadline=INFINITY):
    """The list decoded, over the segment's whole table; False if empty."""
    key = (keyword.key, extra) if extra else keyword.key
    postings = segment.recall(key)
    cdef StoredList stored
    if postings is None:
        check_clock(deadline)
        stored = find_list(segment, keyword, extra, deadline)
        postings = stored is not None and (<View>segment.table()).decode_list(stored.span)
        segment.remember(key, postings, len(keyword.key) + (postings and postings.size_bytes))
    return postings


def trees_in(Segment segment not None, StoredList stored not None):
    """Yield the trees in which a list has a posting."""
    cdef Outline outline = segment.outline()
    cdef ListReader reader
    cdef Tree tree
    cdef uint32_t root = 0
    open_list(&reader, stored.span)
    while reader.unit != NO_UNIT:
        find_tree(outline, reader.unit, &root, &tree)
        yield tree.number
        seek_unit(&reader, tree.end_unit)


def words_at(Segment segment not None, uint32_t root, terms):
    """Those own words of a fragment's root that match any of the terms."""
    cdef Posting wanted = _posting_of_root(segment, root)
    cdef ListReader reader
    cdef set found = set()
    for word, stored in _lists_by_word(segment, terms).items():
        open_list(&reader, (<StoredList>stored).span)
        if has_posting(&reader, wanted):
            found.add(word)
    return found


def spelling_terms(phrase):
    """A phrase's terms, and the single characters that an unspaced script is also indexed by."""
    unspaced = [word.decode() for word, _ in phrase if not word.isascii()]
    return {*phrase, *[Term(word.encode(), False) for word in index_words(" ".join(unspaced))]}


cdef StoredList _list_of(Segment segment, bytes word):
    cdef tuple shelf = <tuple>segment.shelf
    return (<Lexicon?>shelf[0]).lists_of(word).in_slot(shelf[1])


cdef dict _lists_by_word(Segment segment, terms):
    cdef tuple shelf = <tuple>segment.shelf
    cdef Lexicon lexicon = shelf[0]
    cdef dict found = {}
    for start, is_prefix in terms:
        for word, lists in (
            lexicon.lists_under(start) if is_prefix else [(start, lexicon.lists_of(start))]
        ):
            stored = (<WordLists>lists).in_slot(shelf[1])
            if stored is not None:
                found[word] = stored
    return found


cdef StoredList _derive(Segment segment, keyword, tuple extra, double deadline):
    cdef Union matches = Union(deadline)
    cdef dict by_term = {}
    cdef list lists
    for phrase in keyword.phrases:
        lists = []
        for term in phrase:
            if term not in by_term:
                by_term[term] = _list_of_term(segment, term, deadline)
            lists.append(by_term[term])
            if lists[-1] is None:
                break
        else:
            matches.add_common(lists)
            if keyword.whole:
                matches.keep_wholes(
                    list(_lists_by_word(segment, spelling_terms(phrase)).values()),
                    <View>segment.table(),
                    segment.column(WORD_COUNTS),
                )
            matches.settle()
    for root in extra:
        matches.add_one(_posting_of_root(segment, root))
    return matches.to_list()


cdef StoredList _list_of_term(Segment segment, term, double deadline):
    check_clock(deadline)
    cdef list lists = list(_lists_by_word(segment, (term,)).values())
    if len(lists) < 2:
        return lists[0] if lists else None
    cdef Union matches = Union(deadline)
    for stored in lists:
        matches.add_common([stored])
        matches.settle()
    return matches.to_list()


cdef Posting _posting_of_root(Segment segment, uint32_t root) except 0:
    cdef Outline outline = segment.outline()
    cdef uint32_t crown = outline.crown_over(root)
    if crown == NO_CROWN:
        damaged("a document's spine")
    return posting_of(outline.crown[crown].unit, 0, TOP_LEVEL)
