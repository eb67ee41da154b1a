"""Class numbers to names. Where the numbering may be off by one, nothing is guessed."""

import logging
from collections.abc import Iterable

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.class_list import ClassList
from prtkq_stream.sources.detections.fields import plain

_VISDRONE_NAMES = (
    *("pedestrian", "people", "bicycle", "car", "van", "truck", "tricycle", "awning-tricycle"),
    *("bus", "motor", "others"),
)
_VISDRONE = ClassList("VisDrone's list", dict(enumerate(_VISDRONE_NAMES, 1)), numbered=True)
_FIRST_CLASS_OF_FORMAT = {"yolo": 0, "visdrone": 1}
_PLACEHOLDERS = ("background", "ignore")

Names = dict[int | None, str | None]
"""By class number, or None for detections with no class. Those named None are dropped."""

log = logging.getLogger(__name__)


def name_classes(
    used: set[int], format: str, classes: ClassList | None, first_class: int | None, origin: str
) -> Names:
    """Names for the numbers `used` by one input."""
    only_class = next(iter(classes.names.values())) if classes and len(classes.names) == 1 else None
    names: Names = {None: only_class or "object"}
    if not used:
        return names
    if classes is None and format == "visdrone":
        classes = _VISDRONE
    if classes is None:
        log.warning(
            "%s: classes have only numbers, so they are named like class-%d; "
            "give their names with --classes",
            origin,
            min(used),
        )
        return names | {number: f"class-{number}" for number in used}

    if first_class is None:
        first_class = _first_class(used, format, classes, origin)
    shift = first_class - min(classes.names)
    names |= {number + shift: name for number, name in classes.names.items()}
    if format == "visdrone" and first_class == 1:
        names[0] = None  # its "ignored region"
    if unknown := used - names.keys():
        raise DocumentError(
            f"{origin}: class {_some(unknown)} has no name in {classes.origin}, whose classes "
            f"run from {first_class} to {max(classes.names) + shift}; check the list, or say "
            "with --first-class which number the detections give its first class"
        )
    return names


def _first_class(used: set[int], format: str, classes: ClassList, origin: str) -> int:
    listed = min(classes.names)
    defined = _FIRST_CLASS_OF_FORMAT.get(format)
    if format == "visdrone" and listed == 1 and 0 in used:
        raise _doubt(classes, origin, "class 0 occurs, which VisDrone keeps for ignored regions")
    if defined is None:
        if classes.numbered or listed in used or _starts_with_placeholder(classes):
            return listed
        raise _doubt(classes, origin, f"no detection has class {listed}")
    if listed == defined or (listed < defined and listed in used):
        return listed
    if format == "visdrone" and listed == 0:
        if _starts_with_placeholder(classes):
            return listed
        if max(used) == max(classes.names) + 1:
            log.warning("%s counts from 0 and %s from 1; shifted to match", classes.origin, origin)
            return defined
    raise _doubt(classes, origin, f"{format} counts from {defined} and the list from {listed}")


def _starts_with_placeholder(classes: ClassList) -> bool:
    return plain(classes.names[min(classes.names)]).startswith(_PLACEHOLDERS)


def _doubt(classes: ClassList, origin: str, cause: str) -> DocumentError:
    first = classes.names[min(classes.names)]
    return DocumentError(
        f"{origin}: {cause}, so the names in {classes.origin} may be off by one; "
        f"say which number means {first!r} with --first-class 0 or --first-class 1"
    )


def _some(numbers: Iterable[int]) -> str:
    ordered = sorted(numbers)
    return f"{ordered[0]}" + (f" (and {len(ordered) - 1} more)" if ordered[1:] else "")
