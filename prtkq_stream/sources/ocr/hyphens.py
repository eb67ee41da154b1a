"""Joins the words that line ends have cut. The whole word takes its first part's place."""

import re
from collections.abc import Iterator
from itertools import pairwise
from string import punctuation
from typing import NamedTuple

from prtkq_stream.sources.ocr.layout import Break, Reading, Region, Word
from prtkq_stream.sources.ocr.rivals import joined

# Engines read the double hyphen of old type as ⸗, ¬ or =.
_HYPHENS = "-\u00ad\u2010\u2011\u2e17¬="
_HYPHENATED = re.compile(rf"[^\W\d_][\u0300-\u036f]*[{_HYPHENS}]\Z")
_LONGEST_WORD = 1_000  # or a page of "a-" lines would take quadratic time


class _Part(NamedTuple):
    word: Word
    holders: tuple[Region, ...]
    """From the page down."""
    block: Region


def join_hyphenated(page: Region) -> None:
    lines = list(_lines(page, ()))
    _join_declared_parts([word for *_, line in lines for word in line.children])
    start: _Part | None = None
    for holders in lines:
        parts = list(_parts(holders, holders[-2]))
        if not parts:
            continue
        first = parts[0]
        whole = _join_at_line_end(start, first) if start and first else None
        may_run_on = whole and first and len(parts) == 1 and not first.word.text
        start = whole if may_run_on else parts[-1]


def _lines(region: Region, above: tuple[Region, ...]) -> Iterator[tuple[Region, ...]]:
    """Each line, after the regions that hold it."""
    for child in region.children:
        if isinstance(child, Region) and child.kind == "line":
            yield (*above, region, child)
        elif isinstance(child, Region) and child.kind == "block":
            yield from _lines(child, (*above, region))


def _parts(holders: tuple[Region, ...], block: Region) -> Iterator[_Part | None]:
    """The words of a line. None stands for something that cannot be joined."""
    for child in holders[-1].children:
        if isinstance(child, Region):
            yield from _parts((*holders, child), block) if child.kind == "ind" else [None]
        elif child.rivals and any(" " in text for text, _ in child.readings):
            yield None
        elif child.text.strip():
            yield _Part(child, holders, block)


def _join_declared_parts(nodes: list[Region | Word]) -> None:
    """Join the parts that name their whole word; a footnote or heading may stand between them."""
    words = [node for node in nodes if isinstance(node, Word)]
    waiting: Word | None = None
    declared = ""
    for before, word in pairwise([Word(""), *words]):
        if (
            word.cut is not Break.NONE
            and word.whole
            and word.text.count(" ") > word.whole.count(" ")
        ):
            word.whole = ""  # a whole line, of which that is only one word
            waiting = None
        if waiting and _completes(word, declared, adjacent=before is waiting):
            waiting.probability *= word.probability
            waiting, word.text = None, ""
        elif word.whole and word.cut is not Break.NONE:
            waiting, declared = word if word.cut is Break.FIRST_PART else None, word.whole
            _spell_out(word)


def _spell_out(part: Word) -> None:
    """Some files keep the line's hyphen in the whole word. Either spelling then finds it."""
    whole = part.whole
    if part.cut is Break.FIRST_PART:
        start = part.text.rstrip(_HYPHENS) + "-"
        rest = whole.removeprefix(start)
    else:
        start, rest = whole.removesuffix(part.text), part.text
    if start + rest == whole and _HYPHENATED.search(start) and _continues(start, rest):
        part.text, part.cut = start[:-1] + rest, Break.NONE
    else:
        part.text, part.whole, part.cut = whole, "", Break.NONE


def _continues(start: str, rest: str) -> bool:
    """Unlike the second half of Anglo-Saxon."""
    return rest[:1].isalpha() and (not rest[0].isupper() or start.isupper())


def _completes(word: Word, whole: str, adjacent: bool) -> bool:
    if word.cut is Break.SECOND_PART:
        return word.whole in ("", whole)
    ending = word.text.rstrip(punctuation)
    return adjacent and bool(ending) and whole.rstrip(punctuation).endswith(ending)


def _join_at_line_end(start: _Part, rest: _Part) -> _Part | None:
    """Return the whole word, if the two make one. It is right only if both parts are."""
    joint = _joint(start.word, rest.word, start.block is rest.block)
    if joint is None:
        return None
    start = _last_word_alone(start)
    ending, *others = rest.word.text.split(maxsplit=1)
    chance = 1.0
    for holder in rest.holders:
        if not any(holder is shared for shared in start.holders):
            chance *= holder.probability
    stems = [Reading(text.rstrip(_HYPHENS) + joint, p) for text, p in start.word.readings]
    endings = [Reading(ending, rest.word.probability), *rest.word.rivals]
    word = start.word
    (word.text, word.probability), *word.rivals = joined([stems, endings, [Reading("", chance)]])
    word.cut = Break.NONE if others else rest.word.cut
    rest.word.text, rest.word.rivals = "".join(others), ()
    return start


def _joint(start: Word, rest: Word, same_block: bool) -> str | None:
    """What goes between the parts, or None if they are two words."""
    if len(start.text.rsplit(maxsplit=1)[-1]) > _LONGEST_WORD:
        return None
    if start.cut is Break.FIRST_PART or start.text.endswith("\u00ad"):
        return ""
    initial = rest.text.lstrip()[0]
    runs_on = initial.isalpha() and (same_block or not initial.isupper())
    if not (runs_on and _HYPHENATED.search(start.text)):
        return None
    return "" if _continues(start.text.split()[-1], initial) else "-"


def _last_word_alone(part: _Part) -> _Part:
    """Some engines give a whole line as one word. Only its end depends on the next line."""
    *before, last = part.word.text.rsplit(maxsplit=1)
    if not before:
        return part
    alone = Word(last, box=part.word.box)
    group = Region("ind", [part.word, alone], probability=part.word.probability)
    part.word.text, part.word.probability = before[0], 1.0
    siblings = part.holders[-1].children
    siblings[:] = [group if sibling is part.word else sibling for sibling in siblings]
    return _Part(alone, (*part.holders, group), part.block)
