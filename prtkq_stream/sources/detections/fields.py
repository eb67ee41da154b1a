"""Which column or property holds the image, the class and the score."""

import logging
import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from functools import lru_cache

from prtkq_stream.sources.detections.model import BadValueError
from prtkq_stream.sources.detections.numbers import Numbers, looks_numeric, shown

# In order of preference, as `plain` spells them.
_IMAGE = (
    *("imageid", "image", "imagename", "imagepath", "imagefile", "imagefilename", "filename"),
    *("file", "filepath", "img", "imgid", "imgname", "imgpath", "path", "scene", "sceneid"),
    *("tile", "tileid", "frame", "frameid"),
)
_CLASS = (
    *("classname", "categoryname", "labelname", "classlabel", "label", "labels", "class"),
    *("category", "cls", "name", "classid", "categoryid", "labelid", "typeid"),
)
_SCORE = ("score", "scores", "confidence", "conf", "probability", "prob", "confidencescore")

_NOT_ALPHANUMERIC = re.compile(r"[\W_]+")

Record = Mapping[str, object]
"""Values by `plain` name."""

log = logging.getLogger(__name__)


@lru_cache(maxsize=1024)
def plain(name: str) -> str:
    """`Image ID`, `image_id` and `imageId` are one name."""
    return _NOT_ALPHANUMERIC.sub("", name).casefold()


class Fields:
    """The roles of one file's fields. `names` are plain, and leave out those of the shape."""

    def __init__(self, names: Collection[str], score_name: str | None, numbers: Numbers) -> None:
        self._numbers = numbers
        self._image = next((name for name in _IMAGE if name in names), None)
        self._classes = [name for name in _CLASS if name in names]
        self._score = _score_field(names, score_name)
        self._unused = [
            name for name in names if name and name not in (*_IMAGE, *_CLASS, self._score)
        ]
        # SpaceNet's tables have one class, which only the name of their counter gives away.
        self._default_class = "building" if "buildingid" in names else None

    def image(self, record: Record) -> str | None:
        if self._image is None:
            return None
        value = record.get(self._image)
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
            raise BadValueError(f"{self._image} is {shown(value)}, which names no image")
        return str(value).strip()

    def label(self, record: Record) -> str | int | None:
        """A name where the record has one, or else a number."""
        if not self._classes:
            return self._default_class
        values = [record.get(name) for name in self._classes]
        values = [value.strip() if isinstance(value, str) else value for value in values]
        given = [value for value in values if value is not None and value != ""]
        if not given:
            raise BadValueError("the detection has no class")
        for value in given:
            if isinstance(value, str) and not looks_numeric(value):
                return value
        return self._numbers.class_number(given[0])

    def score(self, record: Record) -> float | None:
        if self._score is None:
            self._refuse_hidden_score(record)
            return None
        value = record.get(self._score)
        if value is None or value == "":
            raise BadValueError("the detection has no score")
        return self._numbers.probability(value)

    def warn_of_gaps(self, origin: str) -> None:
        """An image or class field under a name unknown to us must not be lost in silence."""
        gaps = []
        if self._image is None:
            gaps.append("no field is named `image`, so all is taken as one image")
        if not self._classes and not self._default_class:
            gaps.append("no field is named `class`, so all is taken as one class")
        if gaps and self._unused:
            log.warning("%s: %s (not used: %s)", origin, "; ".join(gaps), ", ".join(self._unused))

    def _refuse_hidden_score(self, record: Record) -> None:
        for name in self._unused:
            value = None
            with suppress(BadValueError):
                value = self._numbers.number(record.get(name))
            if value is not None and 0 < value < 1 and name != "area":
                raise BadValueError(
                    f"no field is named `score` or `confidence`, but {name!r} may be one; "
                    "name it with --prob-attribute, or remove it"
                )


def plain_keys(record: object) -> Record:
    if not isinstance(record, dict):
        raise BadValueError(f"expected a JSON object, not {shown(record)}")
    return {plain(name): value for name, value in record.items()}


def names_in(records: Iterable[object]) -> list[str]:
    objects = (record for record in records if isinstance(record, dict))
    return list(dict.fromkeys(plain(name) for record in objects for name in record))


def _score_field(names: Collection[str], chosen: str | None) -> str | None:
    if chosen is not None:
        if plain(chosen) not in names:
            raise BadValueError(f"there is no field {chosen!r}, only {', '.join(names)}")
        return plain(chosen)
    found = [name for name in _SCORE if name in names]
    if len(found) > 1:
        raise BadValueError(f"{' and '.join(found)} may be the score; choose with --prob-attribute")
    return found[0] if found else None
