"""Joins the words that line ends have cut. The whole word takes its first part's place."""

import re
from collections.abc import Iterator
from itertools import pairwise
from string import punctuation

from prtkq_stream.sources.ocr.layout import Break, Region, Word

# Engines read the double hyphen of old type as ⸗, ¬ or =.
_HYPHENS = "-\u00ad\u2010\u2011\u2e17¬="
_HYPHENATED = re.compile(rf"[^\W\d_][\u0300-\u036f]*[{_HYPHENS}]\Z")


def join_hyphenated(page: Region) -> None:
    lines = list(_lines(page))
    _join_declared_parts([word for _, line in lines for word in line.children])
    previous: Word | None = None
    previous_block = None
    for block, line in lines:
        nodes = [node for node in line.children if isinstance(node, Region) or node.text]
        if not nodes:
            continue
        first, last = nodes[0], nodes[-1]
        if (
            previous
            and isinstance(first, Word)
            and _join_at_line_end(previous, first, block is previous_block)
            and first is last
        ):
            continue  # the same word may run on once more
        previous, previous_block = last if isinstance(last, Word) else None, block


def _lines(region: Region) -> Iterator[tuple[Region, Region]]:
    for child in region.children:
        if isinstance(child, Region) and child.kind == "line":
            yield region, child
        elif isinstance(child, Region) and child.kind == "block":
            yield from _lines(child)


def _join_declared_parts(nodes: list[Region | Word]) -> None:
    """Join the parts that name their whole word; a footnote or heading may stand between them."""
    words = [node for node in nodes if isinstance(node, Word)]
    waiting: Word | None = None
    for before, word in pairwise([Word(""), *words]):
        if waiting and _completes(word, waiting.text, adjacent=before is waiting):
            _absorb(waiting, word, waiting.text)
            waiting = None
        elif word.whole and word.cut is not Break.NONE:
            waiting = word if word.cut is Break.FIRST_PART else None
            word.text, word.whole, word.cut = word.whole, "", Break.NONE


def _completes(word: Word, whole: str, adjacent: bool) -> bool:
    if word.cut is Break.SECOND_PART:
        return word.whole in ("", whole)
    ending = word.text.rstrip(punctuation)
    return adjacent and bool(ending) and whole.rstrip(punctuation).endswith(ending)


def _join_at_line_end(start: Word, rest: Word, same_block: bool) -> bool:
    stem, joint = start.text.rstrip(_HYPHENS), ""
    is_declared = start.cut is Break.FIRST_PART or start.text.endswith("\u00ad")
    if not is_declared:
        initial = rest.text[0]
        runs_on = initial.isalpha() and (same_block or not initial.isupper())
        if not (runs_on and _HYPHENATED.search(start.text)):
            return False
        if initial.isupper() and not stem.isupper():
            joint = "-"  # Anglo-Saxon
    _absorb(start, rest, stem + joint + rest.text)
    start.cut = rest.cut
    return True


def _absorb(start: Word, rest: Word, text: str) -> None:
    """The word is right only if both parts are."""
    start.text, rest.text = text, ""
    start.probability *= rest.probability
