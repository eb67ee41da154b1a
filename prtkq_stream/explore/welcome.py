"""What the page opens on: the index's commonest words, and queries that have answers in it."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, islice
from statistics import median

from prtkq_stream.errors import DeadlineError, QueryError
from prtkq_stream.explore.live import LiveIndex
from prtkq_stream.explore.messages import Fields
from prtkq_stream.export.places import Box, corners_of, page_of
from prtkq_stream.limits import MIN_THRESHOLD
from prtkq_stream.options import Distance
from prtkq_stream.query import Query
from prtkq_stream.result import Answer
from prtkq_stream.search.deadline import Deadline

_WORDS_SHOWN = 40
_WORDS_CONSIDERED = 300
_EXAMPLES = 4
_SAMPLE = 20
_CLASSES_PAIRED = 6
_TRIAL_SECONDS = 1.0
_TELLING_LETTERS = 6
_PLUMBING = frozenset(("bbox", "polygon", "crs", "name", "tag-words", "picture"))

_Example = tuple[str, Query]


def welcome(live: LiveIndex, deadline: Deadline) -> Fields:
    counted = live.index.words("", _WORDS_CONSIDERED)
    # In a keyword, these would be operators.
    words = [re.sub(r"[|*]", " ", word) for word, _ in counted]
    sample = [answer for word in words[:3] for answer in _sample(live, word, deadline)]
    placed = [answer for answer in sample if corners_of(answer.attributes)]
    has_objects = bool(placed) and not page_of(placed[0])
    distance = _typical_distance(live, placed) if placed else None
    if has_objects:
        ideas = _about_objects(words, _neighbourly(live, words, distance, deadline), distance)
    else:
        ideas = _about_text(words)
        counted = [(w, n) for w, n in counted if len(w) > 3 and w.isalpha()] or counted
    tried = ((title, _with_answers(live, query, deadline)) for title, query in ideas)
    examples = ({"title": title, "query": query.to_dict()} for title, query in tried if query)
    return {
        "words": [{"word": word, "count": count} for word, count in counted[:_WORDS_SHOWN]],
        "has_objects": has_objects,
        "distance": distance,
        "metadata": _metadata(live, sample),
        "examples": list(islice(examples, _EXAMPLES)),
    }


def _sample(live: LiveIndex, word: str, deadline: Deadline) -> list[Answer]:
    for threshold in (0.5, MIN_THRESHOLD):
        with suppress(DeadlineError, QueryError):
            query = Query([word], threshold, limit=_SAMPLE)
            if answers := live.index.search(query, _trial_time(deadline)).answers:
                return answers
    return []


def _typical_distance(live: LiveIndex, placed: Sequence[Answer]) -> float | str | None:
    """About the size of an object, in metres if the documents have a scale."""
    boxes = [Box.around(corners_of(answer.attributes) or ()) for answer in placed]
    size = median(max(box.width, box.height) for box in boxes)
    scene = live.scene(placed[0].document, page_of(placed[0]))
    if metre := scene.radius(Distance(1, True), placed[0].attributes, boxes[0].centre):
        return f"{_round(size / metre[1] or 100):g}m"
    return _round(size or 10)


def _neighbourly(
    live: LiveIndex, classes: Sequence[str], within: float | str | None, deadline: Deadline
) -> tuple[str, str] | None:
    """The two common classes that are most often near each other, the rarer first."""
    totals = {}
    with suppress(DeadlineError, QueryError):
        trials = Deadline(_trial_time(deadline))
        for commoner, rarer in combinations(classes[:_CLASSES_PAIRED], 2):
            totals[rarer, commoner] = 0
            query = Query([rarer, commoner], limit=1, within=within)
            totals[rarer, commoner] = live.index.search(query, trials.check()).total
    return max(totals, key=totals.__getitem__, default=None)


def _about_objects(
    classes: Sequence[str], pair: tuple[str, str] | None, within: float | str | None
) -> Iterator[_Example]:
    if pair:
        subject, other = pair
        yield f"{subject} near {other}", Query(pair, within=within)
        yield f"{subject} with no {other} near", Query([subject], within=within, without=[other])
    yield f"{classes[0]} with two more near", Query([classes[0]] * 3, within=within)
    rarer = classes[len(classes) // 2]
    if rarer != classes[-1]:
        yield f"images with {rarer} and {classes[-1]}", Query([rarer, classes[-1]], per="image")
    yield classes[0], Query(classes[:1])


def _about_text(words: Sequence[str]) -> Iterator[_Example]:
    # The very commonest are "the" and "of".
    telling = [w for w in words if len(w) >= _TELLING_LETTERS and w.isalpha()] or words
    if telling:
        yield telling[-1], Query(telling[-1:])
        prefix = telling[len(telling) // 2][:4]
        yield f"words that begin with {prefix}", Query([f"{prefix}*"])
    if len(telling) > 1:
        yield f"{telling[0]} and {telling[1]} together", Query(telling[:2])


def _with_answers(live: LiveIndex, query: Query, deadline: Deadline) -> Query | None:
    """The query, at a lower threshold if need be."""
    with suppress(DeadlineError, QueryError):
        result = live.index.search(replace(query, limit=1), _trial_time(deadline))
        if result.total:
            return query
        if result.why_empty and (best := result.why_empty.best_threshold):
            return replace(query, threshold=max(_round(best / 2), MIN_THRESHOLD))
    return None


def _metadata(live: LiveIndex, sample: Sequence[Answer]) -> dict[str, list[str]]:
    """Some of what can be filtered on."""
    values: dict[str, set[str]] = {}
    for answer in sample:
        for key, value in live.scene(answer.document, None).metadata.items():
            if key not in _PLUMBING:
                values.setdefault(key, set()).add(value[:200])
    return {key: sorted(seen) for key, seen in list(values.items())[:_SAMPLE]}


def _trial_time(deadline: Deadline) -> float:
    return min(_TRIAL_SECONDS, deadline.check() or math.inf)


def _round(number: float) -> float:
    """To one significant digit."""
    return round(number, -math.floor(math.log10(number)))
