"""The images, classes, scores and flags of a batch of records, as columns."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from prtkq_stream.sources.detections.fields import Fields
from prtkq_stream.sources.detections.model import (
    AREA,
    DIFFICULT,
    BadValueError,
    Bytes,
    Codes,
    Floats,
    Label,
    first_true,
)
from prtkq_stream.sources.detections.records.batch import Records
from prtkq_stream.sources.detections.records.numbers import LARGEST, Spelling, looks_numeric, shown

UNKNOWN_SCORE = -1
"""As Microsoft's building footprints have it."""

_SCORE_ROUNDING = 1e-6
_FALSE = ("", "0", "0.0", "-1", "false", "no", "none", "unspecified")

T = TypeVar("T")


def images_in(records: Records, names: Sequence[str]) -> tuple[Codes, Sequence[str | None]]:
    """None stands for the one image of records that name none."""
    if len(names) == 1:
        codes, values = records.distinct(names[0])
        if set(map(type, values)) == {str} and all(stripped := list(map(str.strip, values))):
            return codes, stripped
        if values == [None]:
            return codes, [None]

    def joined(values: list[Any]) -> str | None:
        return "/".join(map(image_name, values, names)) or None

    return _by_combination(records, names, joined)


def image_name(value: object, field: str) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise BadValueError(f"{field} is {shown(value)}, which names no image")
    return str(value).strip()


def labels_in(records: Records, names: Sequence[str]) -> tuple[Codes, list[Label]]:
    return _by_combination(records, names, lambda values: label_of(values, records.spelling))


def label_of(values: Sequence[Any], spelling: Spelling) -> Label:
    """A name where the record has one, or else a number."""
    if not values:
        return None
    stripped = (value.strip() if isinstance(value, str) else value for value in values)
    given = [value for value in stripped if value is not None and value != ""]
    if not given:
        raise BadValueError("the detection has no class")
    for value in given:
        if isinstance(value, str) and not looks_numeric(value):
            return value
    number = spelling.number(given[0], "class number")
    if not number.is_integer():
        raise BadValueError(f"the class number {shown(given[0])} is not a whole number")
    return int(number)


def scores_in(records: Records, fields: Fields, scale: float | None) -> Floats:
    """As the records have them, but for percentages, which are brought to the scale."""
    assert fields.score is not None
    scores = records.plain_numbers(fields.score)
    doubtful = np.flatnonzero(~(np.abs(scores) < LARGEST))
    if not len(doubtful):
        return scores
    others = records.take(doubtful)
    classes = [others.plain_numbers(name).tolist() for name in fields.classes]
    for row, value, *numbers in zip(
        doubtful.tolist(), others.values(fields.score), *classes, strict=True
    ):
        if isinstance(value, list):  # one for each class, as Raster Vision writes them
            value = next((value[int(n)] for n in numbers if n in range(len(value))), value)
        if value is None or value == "":
            raise BadValueError(
                "the detection has no score; to take all as certain, give --field score=-", row
            )
        if isinstance(value, str) and value.endswith("%"):
            scores[row] = records.spelling.number(value[:-1], "score", row) / 100 * (scale or 1)
        else:
            scores[row] = records.spelling.number(value, "score", row)
    return scores


def probabilities(scores: Floats, scale: float | None) -> Floats:
    scaled = scores / scale if scale else scores
    if (row := first_true(~((scaled >= 0) & (scaled <= 1 + _SCORE_ROUNDING)))) is None:
        return np.minimum(scaled, 1.0)
    score = f"the score {Spelling().number(float(scores[row]), 'score', row):g}"
    if scores[row] < 0:
        raise BadValueError(f"{score} is negative, so it is no probability", row)
    if scale:
        raise BadValueError(f"{score} is above the scale of {scale:g}", row)
    raise BadValueError(
        f"{score} is above 1, so it is no probability; if scores run from 0 to some maximum, "
        "give it with --score-scale",
        row,
    )


def flags_in(records: Records, fields: Fields) -> Bytes:
    flags = np.zeros(len(records), np.uint8)
    for flag, names in ((DIFFICULT, fields.difficult), (AREA, fields.crowd)):
        for codes, values in map(records.distinct, names):
            raised = [flag * (str(value).lower() not in _FALSE) for value in values]
            flags |= np.array(raised, np.uint8)[codes]
    return flags


def _by_combination(
    records: Records, names: Sequence[str], read: Callable[[list[Any]], T]
) -> tuple[Codes, list[T]]:
    """Reads each combination of these fields' values once, in order of appearance."""
    codes = np.zeros(len(records), np.int32)
    combinations: list[list[Any]] = [[]]
    for more_codes, values in map(records.distinct, names):
        if len(combinations) == 1:
            codes, combinations = more_codes, [[*combinations[0], value] for value in values]
            continue
        pairs = (codes.astype(np.int64) * len(values) + more_codes).tolist()
        known = {pair: code for code, pair in enumerate(dict.fromkeys(pairs))}
        codes = np.fromiter(map(known.__getitem__, pairs), np.int32)
        combinations = [
            [*combinations[pair // len(values)], values[pair % len(values)]] for pair in known
        ]
    results: list[T] = []
    try:
        for combination in combinations:
            results.append(read(combination))
    except BadValueError as error:
        raise BadValueError(str(error), first_true(codes == len(results))) from None
    return codes, results
