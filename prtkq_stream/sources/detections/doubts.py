"""Guesses checked against the data. Each doubt names the flag that settles it."""

import logging
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress

import numpy as np

from prtkq_stream.sources.detections.fields import (
    CLASS_NAMES,
    FRAME_NAMES,
    IMAGE_NAMES,
    Fields,
    listing,
)
from prtkq_stream.sources.detections.model import BadValueError, Floats
from prtkq_stream.sources.detections.records.batch import Records

LIKE_A_SCORE = re.compile(
    r"score|conf(?:idence|s?$)|prob(?:abilit|s?$)|(?<!un)certaint|likelihood|objectness"
)
_OTHER_FRACTIONS = ("area", "truncated", "truncation", "occluded", "occlusion", "visibility")
_PICTURE = re.compile(r".\.(jpe?g|png|tiff?|bmp|webp|jp2|ntf|dcm)$", re.IGNORECASE)
_VIDEO = re.compile(r".\.(mp4|avi|mov|mkv|webm|mpe?g)$", re.IGNORECASE)
_VIDEO_NAMES = re.compile(r"(video|sequence|seq|clip|camera|stream|source)(id|name|path|file)?")
_TIME_NAMES = ("timestamp", "time", "timems", "frametime", "datetime", "date")
_KIND_NAMES = ("species", "type", "kind", "objecttype")
_SAMPLE = 16
_ROUNDING = 1e-3

log = logging.getLogger(__name__)


class Warnings:
    """Says each thing once in a run, however many files it holds for."""

    def __init__(self) -> None:
        self._repeats: dict[str, int] = {}

    def add(self, origin: str, text: str) -> None:
        if text not in self._repeats:
            log.warning("%s: %s", origin, text)
        self._repeats[text] = self._repeats.get(text, -1) + 1

    def finish(self) -> None:
        for text, count in self._repeats.items():
            if count:
                log.warning("also in %s more: %s", f"{count:,}", text.partition("; ")[0])


def of_missing_score(records: Records, unused: Mapping[str, str]) -> Iterator[str]:
    """A fraction where a score would stand is refused, and any field named like one is a doubt."""
    for name, path in unused.items():
        if name not in (*IMAGE_NAMES, *CLASS_NAMES, *_OTHER_FRACTIONS) and "." not in path:
            _refuse_fractions(records, name, path)
    for name, path in unused.items():
        if LIKE_A_SCORE.search(name) and records.filled(name).any():
            yield (
                f"{path!r} is named like a score, but all is taken as certain; "
                f"give --field score={quoted(path)} if it is one, or else --field score=-"
            )


def of_distant_score(names: Iterable[str]) -> Iterator[str]:
    """Of the names anywhere in a file that is read as certain."""
    for name in sorted(filter(LIKE_A_SCORE.search, names))[:1]:
        yield (
            f"it has something named {name!r}, but all is taken as certain; give --field "
            "score=PATH if that is a score, or else --field score=-"
        )


def _refuse_fractions(records: Records, name: str, path: str) -> None:
    numbers = records.plain_numbers(name)
    for value in _sample(records, name):
        with suppress(BadValueError):
            numbers = np.append(numbers, records.spelling.number(value))
    if ((numbers > 0) & (numbers < 1)).any():
        raise BadValueError(
            f"no field is named `score` or `confidence`, but {path!r} may be one; name it with "
            f"--field score={quoted(path)} or --prob-attribute, or give --field score=- for none"
        )


def of_image(
    records: Records, fields: Fields, unused: Mapping[str, str], first_values: dict[str, object]
) -> Iterator[str]:
    """Images or frames that merge would give answers that no picture holds.

    `first_values` remembers fields from one batch to the next.
    """
    spelled = records.names
    if not fields.image:
        for name in (*fields.classes, *unused):
            if _all_match(records, name, _PICTURE):
                yield (
                    f"{spelled.get(name, name)!r} seems to name pictures, but all is taken as one "
                    f"image; give --field image={quoted(spelled.get(name, name))}, "
                    "or else --field image=-"
                )
        return
    image = fields.image[0]
    for name in unused:
        if _VIDEO_NAMES.fullmatch(name):
            pair = name, image
            values = records.distinct(name)[1] if image in FRAME_NAMES else None
            # Frames are numbered alike in every video, even if no batch shows two that meet.
            merges = values and values != [first_values.setdefault(name, values[0])]
        elif name in FRAME_NAMES or name in _TIME_NAMES:
            pair = image, name
            merges = _all_match(records, image, _VIDEO)
        else:
            continue
        if merges or _varies_within(records, name, image):
            yield (
                f"only {spelled[image]!r} tells images apart, so those that differ in "
                f"{spelled[name]!r} merge; give --field image="
                f"{quoted('+'.join(spelled[part] for part in pair))}, or else --field "
                f"image={quoted(spelled[image])}"
            )
            return


def _varies_within(records: Records, name: str, image: str) -> bool:
    (images, distinct), codes = records.distinct(image), records.distinct(name)[0]
    one_of_each = np.empty(len(distinct), codes.dtype)
    one_of_each[images] = codes
    return bool((one_of_each[images] != codes).any())


def of_class(records: Records, fields: Fields, unused: Mapping[str, str]) -> Iterator[str]:
    """`name` is as often a detection's own."""
    others = [unused[name] for name in _KIND_NAMES if name in unused and fields.classes == ["name"]]
    for path in others[:1]:
        name = records.names["name"]
        yield (
            f"{name!r} is taken as the class, and {path!r} is not used; give "
            f"--field class={quoted(path)}, or else --field class={quoted(name)}"
        )


def of_gaps(roles: list[str], unused: Mapping[str, str]) -> Iterator[str]:
    """An image or class field under a name unknown to us must not be lost in silence."""
    unknown = {name: path for name, path in unused.items() if name not in IMAGE_NAMES + CLASS_NAMES}
    if roles and unknown:
        gaps = (f"no field is named `{role}`, so all is taken as one {role}" for role in roles)
        flags = " and ".join(f"--field {role}=NAME" for role in roles)
        yield f"{', and '.join(gaps)} (not used: {listing(unknown)}); give {flags}, with - for none"


def of_angles(angles: Floats, given: str | None) -> Iterator[str]:
    """Of the whole file's least and greatest angle, taken as degrees unless a unit is given."""
    widest = np.abs(angles).max()
    if given is None and 0 < widest <= math.pi + _ROUNDING:
        yield (
            "all angles lie within ±π, but are taken as degrees; give --angle-unit radians, "
            "as MMRotate needs, or else --angle-unit degrees"
        )
    if given == "radians" and widest > 2 * math.pi + _ROUNDING:
        yield "some angles are past a full turn in radians; try --angle-unit degrees"


def quoted(path: str) -> str:
    """So that the advice can be pasted into a shell. Names match whatever their punctuation."""
    return re.sub(r"[^\w.+-]+", "_", path)


def _sample(records: Records, name: str) -> list[object]:
    return records.take(np.arange(min(len(records), _SAMPLE))).values(name)


def _all_match(records: Records, name: str, pattern: re.Pattern[str]) -> bool:
    return all(isinstance(value, str) and pattern.search(value) for value in _sample(records, name))
